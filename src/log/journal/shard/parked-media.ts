import type { LoggingConfig } from "../../../config/logging.ts";
import type { Env } from "../../../lib/bindings.ts";
import type { Database } from "../../../lib/database.ts";
import type { Media } from "../../../records/media.ts";
import { storeMedia } from "../../archive/media-store.ts";
import { LongText } from "./long-text.ts";

/** Media that waits in the journal because R2 refused it when its call ran. */
export class ParkedMedia {
  bytes = 0;
  readonly #db: Database;
  readonly #texts: LongText;

  constructor(db: Database) {
    this.#db = db;
    this.#texts = new LongText(db);
    db.mirror(() => this.#count());
  }

  #count(): void {
    this.bytes = this.#db.first<{ bytes: number }>("SELECT total(bytes) AS bytes FROM media")?.bytes ?? 0;
  }

  add({ id, type, base64 }: Media, date: string): void {
    if (this.#db.first("UPDATE media SET date = max(date, ?) WHERE id = ? RETURNING 1", date, id)) return;
    const start = this.#texts.store(`media:${id}`, base64);
    this.#db.run("INSERT INTO media VALUES (?, ?, ?, ?, ?)", id, type, date, base64.length, start);
    this.#count();
  }

  async store(env: Env, logging: LoggingConfig): Promise<void> {
    while (this.bytes > 0) {
      const row = this.#db.first<Record<"id" | "type" | "date" | "base64", string>>("SELECT * FROM media LIMIT 1");
      if (!row) return;
      const { id, type, date } = row;
      const base64 = this.#texts.load(`media:${id}`, row.base64);
      await storeMedia(env, logging, { id, type, base64 }, date);
      this.#db.transaction(() => {
        const removed = this.#db.first("DELETE FROM media WHERE id = ? AND date = ? RETURNING 1", id, date);
        if (removed) this.#texts.remove(`media:${id}`);
        this.#count();
      });
    }
  }
}

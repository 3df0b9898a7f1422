import type { Database } from "../../../lib/database.ts";

/** At three bytes a character, a part stays well within the 2 MB limit on a row. */
const PART_CHARS = 400_000;
/** A shorter text is cheaper to keep in its owner's row. */
export const LONG_TEXT_CHARS = 16_384;

/** Texts of any length, in as many rows as they need. A text is written once, and stays put until it is removed. */
export class LongText {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Returns what the owner's row is to hold: the text itself, or nothing if it is long and has been stored here. */
  store(owner: string, text: string): string {
    if (text.length < LONG_TEXT_CHARS) return text;
    for (let at = 0, part = 0; at < text.length; part++) {
      // SQLite would turn each half of a split surrogate pair into U+FFFD.
      const splitsPair = (text.codePointAt(at + PART_CHARS - 1) ?? 0) > 0xffff;
      const piece = text.slice(at, at + PART_CHARS + (splitsPair ? 1 : 0));
      this.#db.run("INSERT INTO long_texts VALUES (?, ?, ?)", owner, part, piece);
      at += piece.length;
    }
    return "";
  }

  load(owner: string, held: string): string {
    if (held !== "") return held;
    const rows = this.#db.all<{ text: string }>("SELECT text FROM long_texts WHERE owner = ? ORDER BY part", owner);
    return rows.map((row) => row.text).join("");
  }

  remove(owner: string): void {
    this.#db.run("DELETE FROM long_texts WHERE owner = ?", owner);
  }
}

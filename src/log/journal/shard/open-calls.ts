import { byteLength } from "../../../lib/bytes.ts";
import type { Database } from "../../../lib/database.ts";
import type { Turn } from "../../../records/conversations/link.ts";
import { type CallParts, EMPTY_PARTS } from "../../../records/lines.ts";
import { LongText } from "./long-text.ts";

interface OpenCall {
  deadline: number;
  /** The size of a long request, which is stored apart under the call's id. 0 for a short one. */
  requestBytes: number;
  turn?: Turn;
}

/** Calls in flight, each with all that would be known of it if its Worker died now. */
export class OpenCalls {
  readonly #db: Database;
  readonly #texts: LongText;
  #calls = new Map<string, OpenCall>();

  constructor(db: Database) {
    this.#db = db;
    this.#texts = new LongText(db);
    db.mirror(() => {
      const rows = db.all<Omit<OpenCall, "turn"> & { id: string; turn: string | null }>(
        "SELECT id, deadline, request_bytes AS requestBytes, turn FROM open_calls",
      );
      this.#calls = new Map(
        rows.map(({ id, turn, ...call }) => [id, { ...call, turn: turn ? (JSON.parse(turn) as Turn) : undefined }]),
      );
    });
  }

  get count(): number {
    return this.#calls.size;
  }

  get nextDeadline(): number {
    return this.#calls.values().reduce((soonest, call) => Math.min(soonest, call.deadline), Infinity);
  }

  /** The chat calls, oldest first. */
  get turns(): Turn[] {
    return [...this.#calls.values()].flatMap(({ turn }) => turn ?? []);
  }

  turnOf(id: string): Turn | undefined {
    return this.#calls.get(id)?.turn;
  }

  has(id: string): boolean {
    return this.#calls.has(id);
  }

  add(id: string, { summary, preview, request }: CallParts, deadline: number, turn: Turn | undefined): void {
    const held = this.#texts.store(id, request);
    const requestBytes = held === "" ? byteLength(request) : 0;
    this.#db.run(
      "INSERT INTO open_calls VALUES (?, ?, ?, ?, ?, ?, ?)",
      id,
      deadline,
      requestBytes,
      summary,
      preview,
      held,
      turn ? JSON.stringify(turn) : null,
    );
    this.#calls.set(id, { deadline, requestBytes, turn });
  }

  update(id: string, summary: string): void {
    this.#db.run("UPDATE open_calls SET summary = ? WHERE id = ?", summary, id);
  }

  get(id: string): CallParts | undefined {
    const query = "SELECT summary, preview, request FROM open_calls WHERE id = ?";
    const row = this.#db.first<Pick<CallParts, "summary" | "preview" | "request">>(query, id);
    return row && { ...EMPTY_PARTS, ...row, request: this.#texts.load(id, row.request) };
  }

  /** Returns the size of the call's long request, if it had one. That text stays, for the outbox to take over. */
  close(id: string): number {
    const call = this.#calls.get(id);
    if (call) this.#db.run("DELETE FROM open_calls WHERE id = ?", id);
    this.#calls.delete(id);
    return call?.requestBytes ?? 0;
  }

  summaries(): { id: string; summary: string }[] {
    return this.#db.all("SELECT id, summary FROM open_calls");
  }

  overdue(now: number, limit: number): string[] {
    return [...this.#calls].flatMap(([id, { deadline }]) => (deadline <= now ? id : [])).slice(0, limit);
  }
}

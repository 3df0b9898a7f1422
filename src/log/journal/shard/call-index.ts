import type { Database } from "../../../lib/database.ts";
import type { Turn } from "../../../records/conversations/link.ts";
import { AFTER_EVERY_ID } from "../../../records/ids.ts";
import { type CallParts, EMPTY_PARTS, parseSummary, toJsonLine } from "../../../records/lines.ts";
import type { Found, Summary } from "../../../records/types.ts";
import { sourceOf } from "../../erasure/calls.ts";
import type { Owner } from "../../erasure/selection.ts";
import type { CallTexts } from "./call-texts.ts";
import type { SearchIndex } from "./search-index.ts";
import { columnsOf } from "./turn-index.ts";

const OWNER_PAGE_ROWS = 4000;
/** What is needed to clear up after a call's text. */
const TEXT_PLACE = "seq, text = '' AS isLong";

interface TextPlace {
  seq: number;
  isLong: number | null;
}

export interface IndexedCall {
  id: string;
  summary: string;
  /** JSON text. */
  preview: string | null;
  found?: Found;
}

export interface SessionCallsPage {
  calls: { seq: number; call: Summary }[];
  scannedTo: number;
  hasMore: boolean;
}

/** The summary, preview and text of every finished call that is still kept. */
export class CallIndex {
  readonly #db: Database;
  readonly #texts: CallTexts;
  readonly #search: SearchIndex;

  constructor(db: Database, texts: CallTexts, search: SearchIndex) {
    this.#db = db;
    this.#texts = texts;
    this.#search = search;
  }

  /** Calls with an earlier id may have left the index to make room, though they are still in R2. */
  get trimmedBefore(): string | undefined {
    return this.#db.get<string>("trimmedBefore");
  }

  add(seq: number, call: Summary, parts: CallParts, turn: Turn | undefined, text: string): void {
    const row = {
      seq,
      id: call.requestId,
      session: call.sessionId,
      failed: call.success ? 0 : 1,
      has_chunks: parts.chunks === EMPTY_PARTS.chunks ? 0 : 1,
      preview: parts.preview,
      summary: parts.summary,
      text: this.#texts.store(seq, text),
      source: sourceOf(call),
      parent_session: call.parentSessionId ?? null,
      ...(turn && columnsOf(turn)),
    };
    const values = Object.values(row);
    this.#db.run(`INSERT INTO calls (${Object.keys(row)}) VALUES (${values.map(() => "?")})`, ...values);
  }

  has(id: string): boolean {
    return this.#db.first("SELECT 1 FROM calls WHERE id = ?", id) !== undefined;
  }

  get(id: string): { seq: number; hasChunks: number; summary: string } | undefined {
    return this.#db.first("SELECT seq, has_chunks AS hasChunks, summary FROM calls WHERE id = ?", id);
  }

  hasAfter(seq: number): boolean {
    return this.#db.first("SELECT 1 FROM calls WHERE seq > ? LIMIT 1", seq) !== undefined;
  }

  summariesAfter(seq: number, limit: number): { seq: number; summary: string }[] {
    return this.#db.all("SELECT seq, summary FROM calls WHERE seq > ? ORDER BY seq LIMIT ?", seq, limit);
  }

  /** Like `after`, for the calls that have a session. */
  inSessionsAfter(seq: number, limit: number): SessionCallsPage {
    const query = "SELECT seq, summary FROM calls WHERE seq > ? AND session IS NOT NULL ORDER BY seq LIMIT ?";
    const rows = this.#db.all<{ seq: number; summary: string }>(query, seq, limit);
    const hasMore = rows.length === limit;
    const last = hasMore
      ? rows.at(-1)
      : this.#db.first<{ seq: number }>("SELECT seq FROM calls ORDER BY seq DESC LIMIT 1");
    const calls = rows.map((row) => ({ seq: row.seq, call: parseSummary(row.summary) }));
    return { calls, scannedTo: Math.max(seq, last?.seq ?? 0), hasMore };
  }

  /** A page of the summaries that may be an owner's, from just after the call numbered `after`. */
  ownedBy({ key, sessionId, userId }: Partial<Owner>, after: number): { summaries: string[]; after?: number } {
    const [name, id] = Object.entries({ userId, sessionId, key }).find(([, value]) => value) ?? [];
    const query = `SELECT seq, iif(instr(summary, ?), summary, NULL) AS summary FROM calls
      WHERE seq > ? ORDER BY seq LIMIT ?`;
    // Without its first letter, `sessionId` finds `parentSessionId` too.
    const member = `${name?.slice(1)}":${toJsonLine(id)}`;
    const rows = this.#db.all<{ seq: number; summary: string | null }>(query, member, after, OWNER_PAGE_ROWS);
    const summaries = rows.flatMap(({ summary }) => summary ?? []);
    return { summaries, after: rows.length === OWNER_PAGE_ROWS ? rows.at(-1)?.seq : undefined };
  }

  derivedFrom(ids: string[]): string[] {
    const query = "SELECT id FROM calls WHERE source IN (SELECT value FROM json_each(?))";
    return this.#db.all<{ id: string }>(query, JSON.stringify(ids)).map((row) => row.id);
  }

  /** The numbers of the calls whose lines take from this one's. */
  builtOn({ requestId, conversation }: Summary): number[] {
    const query = `SELECT seq FROM calls WHERE conversation = ?1 AND id > ?2 AND previous = ?2
      AND json_array_length(turn, '$.stored.chain') > 1`;
    return this.#db.all<{ seq: number }>(query, conversation?.id ?? null, requestId).map((row) => row.seq);
  }

  hasSession(key: string, sessionId: string): boolean {
    const query = "SELECT 1 FROM calls WHERE session = ? AND summary ->> 'key' = ? LIMIT 1";
    return this.#db.first(query, sessionId, key) !== undefined;
  }

  /** Returns the summaries of those that were there. */
  remove(ids: string[]): string[] {
    const rows = this.#delete<{ summary: string }>(
      "id IN (SELECT value FROM json_each(?))",
      "summary",
      JSON.stringify(ids),
    );
    return rows.map((row) => row.summary);
  }

  /** Removes up to `limit` of the oldest calls before `beforeId` whose `seq` is below `beforeSeq`. Returns their ids. */
  removeOldest(beforeId: string, beforeSeq: number, limit: number): string[] {
    const oldest = "seq IN (SELECT seq FROM calls WHERE id < ? AND +seq < ? ORDER BY id LIMIT ?)";
    const rows = this.#delete<{ id: string }>(oldest, "id", beforeId, beforeSeq, limit);
    return rows.map((row) => row.id).sort();
  }

  /** Makes room by removing the oldest calls. Returns the id of the newest one removed. */
  trim(beforeSeq: number, limit: number): string | undefined {
    const newest = this.removeOldest(AFTER_EVERY_ID, beforeSeq, limit).at(-1);
    if (newest && newest > (this.trimmedBefore ?? "")) this.#db.set("trimmedBefore", `${newest}0`);
    return newest;
  }

  /** The preview and text are part of a body, so they go when the bodies do. Returns whether more are due. */
  clearTexts(failed: boolean, beforeId: string, limit: number): boolean {
    const mark = failed ? "failedPreviewsClearedTo" : "previewsClearedTo";
    const query = `SELECT id, ${TEXT_PLACE} FROM calls WHERE id > ? AND id < ? AND failed = ? ORDER BY id LIMIT ?`;
    const values = [this.#db.get<string>(mark) ?? "", beforeId, failed ? 1 : 0, limit];
    const rows = this.#db.all<TextPlace & { id: string }>(query, ...values);
    if (rows.length === 0) return false;
    this.#db.transaction(() => {
      const clear = "UPDATE calls SET preview = NULL, text = NULL WHERE seq IN (SELECT value FROM json_each(?))";
      this.#db.run(clear, JSON.stringify(rows.map(({ seq }) => seq)));
      this.#db.set(mark, rows.at(-1)?.id);
      this.#clearUp(rows);
    });
    return rows.length === limit;
  }

  #delete<Row>(condition: string, column: keyof Row & string, ...values: (string | number)[]): Row[] {
    return this.#db.transaction(() => {
      const query = `DELETE FROM calls WHERE ${condition} RETURNING ${column}, ${TEXT_PLACE}`;
      const rows = this.#db.all<Row & TextPlace>(query, ...values);
      this.#clearUp(rows);
      return rows;
    });
  }

  #clearUp(places: TextPlace[]): void {
    for (const { seq, isLong } of places) if (isLong) this.#texts.removeLong(seq);
    this.#search.refresh(places.map(({ seq }) => seq));
  }
}

import type { Database } from "../../../lib/database.ts";
import { parseJson } from "../../../lib/json.ts";
import type { Turn } from "../../../records/conversations/link.ts";
import { type CallFilter, matchesSummary, matchesText } from "../../../records/filter.ts";
import { AFTER_EVERY_ID, firstIdAt } from "../../../records/ids.ts";
import { type CallParts, EMPTY_PARTS, parseSummary, toJsonLine } from "../../../records/lines.ts";
import type { Summary } from "../../../records/types.ts";
import { sourceOf } from "../../erasure/calls.ts";
import type { Owner } from "../../erasure/selection.ts";
import { columnsOf } from "./turn-index.ts";

/** A shard looks at this many calls per search call, so that writes never wait long behind a search. */
const MAX_SCANNED_ROWS = 10_000;
const TAIL_PAGE_ROWS = 200;
const OWNER_PAGE_ROWS = 4000;

export interface IndexedCall {
  id: string;
  summary: string;
  /** JSON text. */
  preview: string | null;
}

export interface SearchPage {
  calls: IndexedCall[];
  /** The last id looked at, if the shard stopped before the end. */
  scannedTo?: string;
}

export interface TailPage {
  calls: (IndexedCall & { seq: number })[];
  scannedTo: number;
  hasMore: boolean;
}

export interface SessionCallsPage {
  calls: { seq: number; call: Summary }[];
  scannedTo: number;
  hasMore: boolean;
}

/** The summary and preview of every finished call that is still kept. */
export class CallIndex {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Calls with an earlier id may have left the index to make room, though they are still in R2. */
  get trimmedBefore(): string | undefined {
    return this.#db.get<string>("trimmedBefore");
  }

  add(seq: number, call: Summary, parts: CallParts, turn: Turn | undefined): void {
    const row = {
      seq,
      id: call.requestId,
      session: call.sessionId,
      failed: call.success ? 0 : 1,
      has_chunks: parts.chunks === EMPTY_PARTS.chunks ? 0 : 1,
      preview: parts.preview,
      summary: parts.summary,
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

  /** Newest first, from just below the id `before`. */
  search(filter: CallFilter, before: string | undefined, limit: number): SearchPage {
    const ceiling = [before, filter.to === undefined ? undefined : firstIdAt(filter.to)].filter(Boolean).sort()[0];
    const values = [firstIdAt(filter.from ?? 0), ceiling ?? AFTER_EVERY_ID];
    let source = "calls WHERE";
    if (filter.session !== undefined) {
      source = "calls INDEXED BY calls_by_session WHERE session = ? AND";
      values.unshift(filter.session);
    } else if (filter.outcomes && !filter.outcomes.includes("success")) {
      source = "calls INDEXED BY failed_calls WHERE failed AND";
    }

    const calls: IndexedCall[] = [];
    let scanned = 0;
    const query = `SELECT id, preview, summary FROM ${source} id >= ? AND id < ? ORDER BY id DESC`;
    for (const row of this.#db.each<IndexedCall>(query, ...values)) {
      if (matches(filter, row)) calls.push(row);
      if (calls.length >= limit || ++scanned >= MAX_SCANNED_ROWS) return { calls, scannedTo: row.id };
    }
    return { calls };
  }

  /** In the order in which they finished, from just after the call numbered `seq`. */
  after(seq: number, filter: CallFilter): TailPage {
    const query = "SELECT seq, id, preview, summary FROM calls WHERE seq > ? ORDER BY seq LIMIT ?";
    const rows = this.#db.all<TailPage["calls"][number]>(query, seq, TAIL_PAGE_ROWS);
    return {
      calls: rows.filter((row) => matches(filter, row)),
      scannedTo: rows.at(-1)?.seq ?? seq,
      hasMore: rows.length === TAIL_PAGE_ROWS,
    };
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

  /** Those of `ids` whose preview holds the filter's text. */
  withText(filter: CallFilter, ids: string[]): string[] {
    const query = "SELECT id, preview FROM calls WHERE id IN (SELECT value FROM json_each(?))";
    const rows = this.#db.all<Omit<IndexedCall, "summary">>(query, JSON.stringify(ids));
    return rows.filter((row) => matchesPreview(filter, row.preview)).map((row) => row.id);
  }

  /** A page of the summaries that may be an owner's, from just after the call numbered `after`. */
  ownedBy({ key, sessionId, userId }: Partial<Owner>, after: number): { summaries: string[]; after?: number } {
    const [name, id] = Object.entries({ userId, sessionId, key }).find(([, value]) => value) ?? [];
    const query = `SELECT seq, iif(instr(summary, ?), summary, NULL) AS summary FROM calls
      WHERE seq > ? ORDER BY seq LIMIT ?`;
    const member = `"${name}":${toJsonLine(id)}`;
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
    const query = "DELETE FROM calls WHERE id IN (SELECT value FROM json_each(?)) RETURNING summary";
    return this.#db.all<{ summary: string }>(query, JSON.stringify(ids)).map((row) => row.summary);
  }

  /** Removes up to `limit` of the oldest calls before `beforeId` whose `seq` is below `beforeSeq`. Returns their ids. */
  removeOldest(beforeId: string, beforeSeq: number, limit: number): string[] {
    const rows = this.#db.all<{ id: string }>(
      "DELETE FROM calls WHERE seq IN (SELECT seq FROM calls WHERE id < ? AND +seq < ? ORDER BY id LIMIT ?) RETURNING id",
      beforeId,
      beforeSeq,
      limit,
    );
    return rows.map((row) => row.id).sort();
  }

  /** Makes room by removing the oldest calls. Returns the id of the newest one removed. */
  trim(beforeSeq: number, limit: number): string | undefined {
    const newest = this.removeOldest(AFTER_EVERY_ID, beforeSeq, limit).at(-1);
    if (newest && newest > (this.trimmedBefore ?? "")) this.#db.set("trimmedBefore", `${newest}0`);
    return newest;
  }

  /** A preview is part of a body, so it goes when the bodies do. Returns whether more are due. */
  clearPreviews(failed: boolean, beforeId: string, limit: number): boolean {
    const mark = failed ? "failedPreviewsClearedTo" : "previewsClearedTo";
    const rows = this.#db.all<{ id: string }>(
      `UPDATE calls SET preview = NULL WHERE seq IN
         (SELECT seq FROM calls WHERE id > ? AND id < ? AND failed = ? ORDER BY id LIMIT ?) RETURNING id`,
      this.#db.get<string>(mark) ?? "",
      beforeId,
      failed ? 1 : 0,
      limit,
    );
    if (rows.length > 0)
      this.#db.set(
        mark,
        rows
          .map((row) => row.id)
          .sort()
          .at(-1),
      );
    return rows.length === limit;
  }
}

function matches(filter: CallFilter, { preview, summary }: IndexedCall): boolean {
  return matchesPreview(filter, preview) && matchesSummary(filter, parseJson(summary) as Summary);
}

function matchesPreview(filter: CallFilter, preview: string | null): boolean {
  return filter.text === undefined || matchesText(filter, JSON.parse(preview ?? "null") as string | null);
}

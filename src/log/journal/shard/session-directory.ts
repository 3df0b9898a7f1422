import type { Database } from "../../../lib/database.ts";
import { AFTER_EVERY_ID } from "../../../records/ids.ts";
import { parseSummary } from "../../../records/lines.ts";
import { addUsage, noUsage, type UsageTotals } from "../../../records/totals.ts";
import type { Summary } from "../../../records/types.ts";
import type { CallIndex } from "./call-index.ts";
import type { OpenCalls } from "./open-calls.ts";

/** A key's name and a session id, as one string. */
export type SessionName = string;

export function sessionName(key: string, sessionId: string): SessionName {
  return JSON.stringify([key, sessionId]);
}

/** `call` must have a session. */
export function sessionOf({ key, sessionId }: Summary): SessionName {
  return sessionName(key, sessionId as string);
}

export function splitSessionName(name: SessionName): [key: string, sessionId: string] {
  return JSON.parse(name) as [string, string];
}

export interface DirectoryEntry {
  session: SessionName;
  /** The id of the session's latest call in this shard. */
  lastCall: string;
  totals: { requests: number; errors: number } & UsageTotals;
}

const COLUMNS = "session, last_call AS lastCall, totals";
const CALLS_PER_STEP = 2000;

/**
 * Which sessions have had calls in this shard, and their share of the totals. Durable Objects cannot be listed. Calls are
 * added in bulk, when the list is read or many are waiting, so that a session's row is not written for each of them.
 */
export class SessionDirectory {
  readonly #db: Database;
  readonly #index: CallIndex;
  readonly #open: OpenCalls;

  constructor(db: Database, index: CallIndex, open: OpenCalls) {
    this.#db = db;
    this.#index = index;
    this.#open = open;
  }

  /** Adds every finished call so far, after which the calls may leave the index. */
  catchUp(): void {
    while (this.#db.transaction(() => this.#addNextCalls()));
  }

  /** Bounds the work that is left for a reader. `lastSeq` is the number of the shard's latest entry. */
  keepUpWith(lastSeq: number): void {
    if (lastSeq - this.#listedTo >= CALLS_PER_STEP) this.catchUp();
  }

  /** Most recently active first. */
  list(key: string | undefined, before: string | undefined, limit: number): DirectoryEntry[] {
    this.catchUp();
    const inFlight = this.#open.summaries().map(({ summary }) => parseSummary(summary));
    this.#add(inFlight.filter((call) => call.sessionId !== null));
    return this.#entries(
      `SELECT ${COLUMNS} FROM sessions WHERE last_call < ?1 AND (?2 IS NULL OR session ->> 0 = ?2)
         ORDER BY last_call DESC LIMIT ?3`,
      before ?? AFTER_EVERY_ID,
      key ?? null,
      limit,
    );
  }

  entriesOf(sessions: SessionName[]): DirectoryEntry[] {
    const query = `SELECT ${COLUMNS} FROM sessions WHERE session IN (SELECT value FROM json_each(?))`;
    return this.#entries(query, JSON.stringify(sessions));
  }

  /** The sessions of this key, or with this id. */
  named(key: string | null, sessionId: string | null): SessionName[] {
    this.catchUp();
    const query = `SELECT session FROM sessions
      WHERE (?1 IS NULL OR session ->> 0 = ?1) AND (?2 IS NULL OR session ->> 1 = ?2)`;
    return this.#db.all<{ session: string }>(query, key, sessionId).map((row) => row.session);
  }

  idleBefore(requestId: string, limit: number): SessionName[] {
    const query = "SELECT session FROM sessions WHERE last_call < ? LIMIT ?";
    return this.#db.all<{ session: string }>(query, requestId, limit).map((row) => row.session);
  }

  /** Removes a session, unless it has had a call since `requestId`. */
  remove(session: SessionName, requestId = AFTER_EVERY_ID): void {
    this.#db.run("DELETE FROM sessions WHERE session = ? AND last_call < ?", session, requestId);
  }

  removeIdleBefore(requestId: string): void {
    this.#db.run("DELETE FROM sessions WHERE last_call < ?", requestId);
  }

  get #listedTo(): number {
    return this.#db.get<number>("listedTo") ?? 0;
  }

  #addNextCalls(): boolean {
    const from = this.#listedTo;
    const { calls, scannedTo, hasMore } = this.#index.inSessionsAfter(from, CALLS_PER_STEP);
    this.#add(calls.map(({ call }) => call));
    if (scannedTo > from) this.#db.set("listedTo", scannedTo);
    return hasMore;
  }

  #add(calls: Summary[]): void {
    for (const [session, own] of Map.groupBy(calls, sessionOf)) this.#note(session, own);
  }

  /** Notes calls of a session, and counts those that have finished. Each finished call must come only once. */
  #note(session: SessionName, calls: Summary[]): void {
    const [known] = this.entriesOf([session]);
    const finished = calls.filter((call) => call.outcome !== null);
    if (known && finished.length === 0) return;

    const totals = known?.totals ?? { requests: 0, errors: 0, ...noUsage() };
    for (const call of finished) {
      totals.requests++;
      if (!call.success) totals.errors++;
      addUsage(totals, call);
    }
    const lastCall = [known?.lastCall ?? "", ...calls.map((call) => call.requestId)].sort().at(-1) as string;
    this.#db.run(
      "INSERT INTO sessions VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET last_call = ?2, totals = ?3",
      session,
      lastCall,
      JSON.stringify(totals),
    );
  }

  #entries(query: string, ...values: (string | number | null)[]): DirectoryEntry[] {
    const rows = this.#db.all<{ session: string; lastCall: string; totals: string }>(query, ...values);
    return rows.map((row) => ({ ...row, totals: JSON.parse(row.totals) as DirectoryEntry["totals"] }));
  }
}

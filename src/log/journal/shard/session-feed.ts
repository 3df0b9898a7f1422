import type { Env } from "../../../lib/bindings.ts";
import type { Database } from "../../../lib/database.ts";
import { Mutex } from "../../../lib/mutex.ts";
import { settlesWithin } from "../../../lib/time.ts";
import { parseSummary } from "../../../records/lines.ts";
import type { Summary } from "../../../records/types.ts";
import { sessionAt } from "../../sessions/session.ts";
import { digestOf } from "../../sessions/state.ts";
import type { ShardSettings } from "../events.ts";
import type { CallIndex } from "./call-index.ts";
import type { OpenCalls } from "./open-calls.ts";
import { type SessionName, sessionOf, splitSessionName } from "./session-directory.ts";

/** The digests of a round share one row, which has to stay below 2 MB. */
const CALLS_PER_ROUND = 200;
/** A slow session is tried again later, so that it cannot hold up the others for long. */
const DELIVERY_TIMEOUT_MS = 2000;

/** One session's digest, as JSON, under the number of its last call. */
interface Addressed {
  session: SessionName;
  seq: number;
  digest: string;
}

/**
 * Tells sessions about their calls. Finished calls are read from the index, in order, and each session gets one digest
 * of them. A digest is stored before it is sent and until it is confirmed, so it is always sent again unchanged. News of
 * a call in flight waits in memory only, because the finished call supersedes it.
 */
export class SessionFeed {
  readonly #db: Database;
  readonly #env: Env;
  readonly #index: CallIndex;
  readonly #open: OpenCalls;
  readonly #mutex = new Mutex();
  readonly #inFlight: Map<string, string>;
  #nextPass: Promise<boolean> | undefined;
  #mayHaveFinished: boolean;

  constructor(db: Database, env: Env, index: CallIndex, open: OpenCalls) {
    this.#db = db;
    this.#env = env;
    this.#index = index;
    this.#open = open;
    this.#inFlight = new Map(open.summaries().map(({ id, summary }) => [id, summary]));
    const query =
      "SELECT 1 FROM session_feed UNION ALL SELECT 1 FROM calls WHERE seq > ? AND session IS NOT NULL LIMIT 1";
    this.#mayHaveFinished = db.first(query, this.#digestedTo) !== undefined;
  }

  get hasWork(): boolean {
    return this.#mayHaveFinished || this.#inFlight.size > 0;
  }

  noteInFlight(id: string, summary: string): void {
    // The first such field is the call's own, and its metadata comes later.
    if (!summary.startsWith('"sessionId":null', summary.indexOf('"sessionId":'))) this.#inFlight.set(id, summary);
  }

  noteFinished({ requestId, sessionId }: Summary): void {
    this.#inFlight.delete(requestId);
    this.#mayHaveFinished ||= sessionId !== null;
  }

  /** Digests every finished call so far, after which the calls may leave the index. */
  catchUp(): void {
    while (this.#db.transaction(() => this.#digestNextCalls()));
  }

  /** Delivers what is waiting. Returns whether every session took it. */
  deliver(settings: ShardSettings): Promise<boolean> {
    // A pass that has not begun will see everything so far. Without sharing it, passes would queue without end.
    this.#nextPass ??= this.#mutex.run(async () => {
      this.#nextPass = undefined;
      if (!this.hasWork) return true;
      this.catchUp();
      this.#mayHaveFinished = false;
      const isDone = await this.#pass(settings).catch(() => false);
      this.#mayHaveFinished ||= !isDone;
      return isDone;
    });
    return this.#nextPass;
  }

  get #digestedTo(): number {
    return this.#db.get<number>("digestedTo") ?? 0;
  }

  #digestNextCalls(): boolean {
    const from = this.#digestedTo;
    const { calls, scannedTo, hasMore } = this.#index.inSessionsAfter(from, CALLS_PER_ROUND);
    const digests = [...Map.groupBy(calls, ({ call }) => sessionOf(call))].map(([session, own]): Addressed => {
      const summaries = own.map(({ call }) => call);
      return { session, seq: own.at(-1)?.seq as number, digest: JSON.stringify(digestOf(summaries)) };
    });
    if (digests.length > 0) this.#db.run("INSERT INTO session_feed VALUES (?, ?)", scannedTo, JSON.stringify(digests));
    if (scannedTo > from) this.#db.set("digestedTo", scannedTo);
    return hasMore;
  }

  async #pass({ shard, logging }: ShardSettings): Promise<boolean> {
    const inFlight = [...this.#inFlight]
      .filter(([id]) => this.#open.has(id))
      .map(([, summary]) => parseSummary(summary));
    this.#inFlight.clear();
    const active = Map.groupBy(
      inFlight.filter((call) => call.sessionId !== null),
      sessionOf,
    );

    // A session counts on order, so once it has failed it gets nothing more in this pass.
    const failed = new Set<SessionName>();
    for (let round = this.#roundAfter(0); round || active.size > 0; round = this.#roundAfter(round?.seq ?? Infinity)) {
      const digests = new Map(round?.digests.map((one) => [one.session, one]));
      const deliverTo = async (session: SessionName): Promise<void> => {
        const [key, sessionId] = splitSessionName(session);
        const retentionDays = logging.fileManagement.retentionDays.pipeline;
        const delivery = {
          key,
          sessionId,
          shard,
          retentionDays,
          finished: digests.get(session),
          active: digestOf(active.get(session) ?? []),
        };
        const delivered = sessionAt(this.#env, key, sessionId).deliver(delivery);
        if (await settlesWithin(DELIVERY_TIMEOUT_MS, delivered).catch(() => false)) digests.delete(session);
        else failed.add(session);
      };
      const due = [...new Set([...digests.keys(), ...active.keys()])].filter((session) => !failed.has(session));
      await Promise.all(due.map(deliverTo));
      active.clear();
      if (round && digests.size < round.digests.length) this.#keep(round.seq, [...digests.values()]);
    }
    return failed.size === 0;
  }

  #roundAfter(seq: number): { seq: number; digests: Addressed[] } | undefined {
    const query = "SELECT seq, digests FROM session_feed WHERE seq > ? ORDER BY seq LIMIT 1";
    const row = this.#db.first<{ seq: number; digests: string }>(query, seq);
    return row && { seq: row.seq, digests: JSON.parse(row.digests) as Addressed[] };
  }

  #keep(seq: number, undelivered: Addressed[]): void {
    if (undelivered.length === 0) this.#db.run("DELETE FROM session_feed WHERE seq = ?", seq);
    else this.#db.run("UPDATE session_feed SET digests = ? WHERE seq = ?", JSON.stringify(undelivered), seq);
  }
}

import type { Database } from "../../../lib/database.ts";
import { dateOf } from "../../../lib/time.ts";
import { toJsonLine } from "../../../records/lines.ts";
import type { Score } from "../../../records/types.ts";
import type { Selection } from "../../erasure/selection.ts";
import type { Outbox } from "./outbox.ts";
import { sessionName } from "./session-directory.ts";

export const MAX_SCORES_PER_TARGET = 200;

export type ScoreTarget = { requestId: string } | { key: string; sessionId: string };

/** `known` gives the score that already has the id. */
export type ScoreVerdict = { result: "added" | "too-many" | "backlog-full" } | { result: "known"; score: Score };

function nameOf(target: ScoreTarget): string {
  return "requestId" in target ? target.requestId : sessionName(target.key, target.sessionId);
}

/** The scores that are still kept, by what they judge. It is also the reason that none is logged twice. */
export class ScoreIndex {
  readonly #db: Database;
  readonly #outbox: Outbox;

  constructor(db: Database, outbox: Outbox) {
    this.#db = db;
    this.#outbox = outbox;
  }

  add(score: Score, isBacklogFull: boolean): ScoreVerdict {
    const { key, id, timestamp, requestId, sessionId } = score;
    const known = this.#db.first<{ line: string }>("SELECT line FROM scores WHERE key = ? AND id = ?", key, id);
    if (known) return { result: "known", score: JSON.parse(known.line) as Score };
    if (isBacklogFull) return { result: "backlog-full" };
    const target = nameOf(requestId ? { requestId } : { key, sessionId: sessionId as string });
    const query = "SELECT 1 FROM scores WHERE target = ? LIMIT 1 OFFSET ?";
    if (this.#db.first(query, target, MAX_SCORES_PER_TARGET - 1)) return { result: "too-many" };

    const line = toJsonLine(score);
    this.#db.transaction(() => {
      const seq = this.#outbox.addLine("scores", dateOf(timestamp), line);
      this.#db.run("INSERT INTO scores VALUES (?, ?, ?, ?, ?, ?)", seq, key, id, target, timestamp, line);
    });
    return { result: "added" };
  }

  /** Oldest first. */
  of(target: ScoreTarget): Score[] {
    const rows = this.#db.all<{ line: string }>(
      "SELECT line FROM scores WHERE target = ? ORDER BY seq",
      nameOf(target),
    );
    return rows.map(({ line }) => JSON.parse(line) as Score);
  }

  /** Removes the scores of these calls and sessions. */
  removeOf(targets: string[]): void {
    this.#db.run("DELETE FROM scores WHERE target IN (SELECT value FROM json_each(?))", JSON.stringify(targets));
  }

  /** Removes the selected scores, whose calls may be long gone. */
  removeSelected({ key, sessionId = null, userId = null, before }: Selection): void {
    const query = `DELETE FROM scores WHERE at < ?1 AND (?2 IS NULL OR key = ?2)
      AND (?3 IS NULL OR line ->> 'sessionId' = ?3) AND (?4 IS NULL OR line ->> 'userId' = ?4)`;
    this.#db.run(query, before, key ?? null, sessionId, userId);
  }

  /** Of the `limit` oldest scores whose `seq` is below `beforeSeq`, removes those before `time`. Returns how many. */
  removeOldest(time: number, beforeSeq: number, limit: number): number {
    const query = `DELETE FROM scores WHERE at < ?
      AND seq IN (SELECT seq FROM scores WHERE seq < ? ORDER BY seq LIMIT ?) RETURNING 1`;
    return this.#db.all(query, time, beforeSeq, limit).length;
  }
}

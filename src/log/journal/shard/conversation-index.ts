import type { Database } from "../../../lib/database.ts";
import { conversationIdOf, firstCallOf } from "../../../records/conversations/link.ts";
import { addTurn, type ConversationTotals, noTurns } from "../../../records/conversations/totals.ts";
import { AFTER_EVERY_ID, firstIdAt } from "../../../records/ids.ts";
import { parseSummary } from "../../../records/lines.ts";
import type { IndexedCall } from "./call-index.ts";

const MAX_SCANNED_ROWS = 10_000;

export type TurnsOf = { conversation: string } | { key: string; sessionId: string };

export interface ConversationFilter {
  key?: string;
  session?: string;
  user?: string;
  /** Of the latest call. */
  from?: number;
  to?: number;
}

export interface LatestPage {
  /** Each conversation, and its latest call in this shard. */
  latest: { conversation: string; id: string }[];
  /** The last id looked at, if the shard stopped before the end. */
  scannedTo?: string;
}

/** The part of a conversation that one shard has. */
export interface ConversationShare {
  id: string;
  first: IndexedCall;
  last: IndexedCall;
  totals: ConversationTotals;
}

const COLUMNS = "id, preview, summary";
const OF_CONVERSATION = `SELECT ${COLUMNS} FROM calls WHERE id = ?2 AND id > ?3 AND history IS NOT NULL AND conversation IS NULL
  UNION ALL SELECT ${COLUMNS} FROM calls WHERE conversation = ?1 AND id > ?3 ORDER BY id`;

/** Reads conversations from the index of calls. They have no table, and so nothing to expire or erase. */
export class ConversationIndex {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Oldest first. A session's turns include those of its sub-agents. */
  turnsOf(subject: TurnsOf, after: string | undefined, limit: number): IndexedCall[] {
    if ("conversation" in subject) {
      const id = subject.conversation;
      return this.#db.all(`${OF_CONVERSATION} LIMIT ?4`, id, firstCallOf(id), after ?? "", limit);
    }
    const where = "id > ?3 AND summary ->> 'key' = ?2 AND summary ->> 'operation' IN ('chat', 'streamChat')";
    const query = `SELECT ${COLUMNS} FROM calls WHERE session = ?1 AND ${where}
      UNION ALL SELECT ${COLUMNS} FROM calls WHERE parent_session = ?1 AND session IS NOT ?1 AND ${where}
      ORDER BY id LIMIT ?4`;
    return this.#db.all(query, subject.sessionId, subject.key, after ?? "", limit);
  }

  /** Newest first, from just below the id `before`. */
  latest({ key, session, user, from, to }: ConversationFilter, before: string | undefined, limit: number): LatestPage {
    const ceiling = [before, to === undefined ? undefined : firstIdAt(to), AFTER_EVERY_ID].filter(Boolean).sort()[0];
    const query = `SELECT id, conversation, history IS NOT NULL
        AND NOT EXISTS (SELECT 1 FROM calls AS later
          WHERE later.conversation = coalesce(own.conversation, 'conv' || substr(own.id, 4)) AND later.id > own.id)
        AND (?3 IS NULL OR summary ->> 'key' = ?3) AND (?4 IS NULL OR summary ->> 'userId' IS ?4) AS isWanted
      FROM calls AS own WHERE id >= ?1 AND id < ?2 AND ${session === undefined ? "?5 IS NULL" : "(session = ?5 OR parent_session = ?5)"}
      ORDER BY id DESC`;
    const values = [firstIdAt(from ?? 0), ceiling as string, key ?? null, user ?? null, session ?? null];
    const latest: LatestPage["latest"] = [];
    let scanned = 0;
    for (const row of this.#db.each<{ id: string; conversation: string | null; isWanted: number }>(query, ...values)) {
      if (row.isWanted) latest.push({ conversation: row.conversation ?? conversationIdOf(row.id), id: row.id });
      if (latest.length >= limit || ++scanned >= MAX_SCANNED_ROWS) return { latest, scannedTo: row.id };
    }
    return { latest };
  }

  shareOf(id: string): ConversationShare | undefined {
    let share: ConversationShare | undefined;
    for (const call of this.#db.each<IndexedCall>(OF_CONVERSATION, id, firstCallOf(id), "")) {
      share ??= { id, first: call, last: call, totals: noTurns() };
      share.last = call;
      addTurn(share.totals, parseSummary(call.summary));
    }
    return share;
  }
}

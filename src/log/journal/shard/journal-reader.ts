import { DurableObject } from "cloudflare:workers";
import type { Env } from "../../../lib/bindings.ts";
import type { Match } from "../../../records/conversations/link.ts";
import type { CallFilter } from "../../../records/filter.ts";
import type { CallParts } from "../../../records/lines.ts";
import type { Score } from "../../../records/types.ts";
import type { Batch } from "./batches.ts";
import type { SearchPage, TailPage } from "./call-finder.ts";
import type { IndexedCall } from "./call-index.ts";
import type { Cell, StatsQuery } from "./cells.ts";
import type { ConversationFilter, ConversationShare, LatestPage, TurnsOf } from "./conversation-index.ts";
import { type KeptEntries, keptEntriesOf } from "./kept-entries.ts";
import { Ledger } from "./ledger.ts";
import type { ScoreTarget } from "./score-index.ts";
import type { DirectoryEntry, SessionName } from "./session-directory.ts";
import { type CellsPage, sumIndexedCalls } from "./session-stats.ts";
import type { Seeker } from "./threader.ts";

const MAX_SCORES_PER_TURN = 10;

/** Where a call's record is. */
export type Whereabouts =
  | { place: "journal"; parts: CallParts; isOpen: boolean }
  | { place: "archive"; summary: string; batch: Batch; hasChunks: boolean }
  | { place: "unknown"; mayBeTrimmed: boolean };

export interface Backlog {
  inFlight: number;
  records: number;
  bytes: number;
  oldestAt: number | null;
}

/** The questions that a shard answers from its ledger alone. */
export class JournalReader extends DurableObject<Env> {
  protected readonly ledger = new Ledger(this.ctx.storage, this.env);

  find(id: string): Whereabouts {
    const { open, index, outbox, batches } = this.ledger;
    const indexed = index.get(id);
    if (!indexed) {
      const parts = open.get(id);
      if (parts) return { place: "journal", parts, isOpen: true };
      return { place: "unknown", mayBeTrimmed: id < (index.trimmedBefore ?? "") };
    }
    const waiting = outbox.get(indexed.seq);
    if (waiting && "parts" in waiting) return { place: "journal", parts: waiting.parts, isOpen: false };
    const batch = batches.holding(indexed.seq) as Batch;
    return { place: "archive", summary: indexed.summary, batch, hasChunks: indexed.hasChunks === 1 };
  }

  search(filter: CallFilter, before: string | undefined, limit: number): SearchPage & { trimmedBefore?: string } {
    return { ...this.ledger.finder.search(filter, before, limit), trimmedBefore: this.ledger.index.trimmedBefore };
  }

  batchOf(id: string): string | undefined {
    return this.ledger.batchOf(id);
  }

  findPrevious(seekers: Seeker[]): (Match | undefined)[] {
    return seekers.map((seeker) => this.ledger.threader.find(seeker));
  }

  turnsOf(subject: TurnsOf, after: string | undefined, limit: number): IndexedCall[] {
    return this.ledger.conversations.turnsOf(subject, after, limit);
  }

  entriesOf(ids: string[], isWhole: boolean): KeptEntries[] {
    return ids.flatMap((id) => keptEntriesOf(this.ledger, id, isWhole) ?? []);
  }

  latestTurns(filter: ConversationFilter, before: string | undefined, limit: number): LatestPage {
    return this.ledger.conversations.latest(filter, before, limit);
  }

  describeConversations(ids: string[]): ConversationShare[] {
    return ids.flatMap((id) => this.ledger.conversations.shareOf(id) ?? []);
  }

  lastCallNumber(): number {
    return this.ledger.outbox.lastSeq;
  }

  callsAfter(seq: number, filter: CallFilter): TailPage {
    return this.ledger.finder.after(seq, filter);
  }

  /** Those of `ids` that match, in their text and all else. */
  withText(filter: CallFilter, ids: string[]): string[] {
    return this.ledger.finder.among(ids, filter);
  }

  /** Without a query, only the state of the shard. */
  stats(query?: StatsQuery): { cells: Cell[] | undefined; backlog: Backlog; trimmedBefore?: string } {
    const { rollups, index, open, outbox, backlogBytes } = this.ledger;
    const oldestAt = outbox.oldest?.at ?? null;
    const backlog = { inFlight: open.count, records: outbox.count, bytes: backlogBytes, oldestAt };
    return { cells: query && rollups.query(query), backlog, trimmedBefore: index.trimmedBefore };
  }

  rollupsOf(queries: StatsQuery[]): { cells: (Cell[] | undefined)[]; trimmedBefore?: string } {
    const { rollups, index } = this.ledger;
    return { cells: queries.map((query) => rollups.query(query)), trimmedBefore: index.trimmedBefore };
  }

  sumCalls(query: StatsQuery, after: string | undefined, maxCalls: number): CellsPage | undefined {
    return sumIndexedCalls(this.ledger.db, query, after, maxCalls);
  }

  listSessions(key: string | undefined, before: string | undefined, limit: number): DirectoryEntry[] {
    return this.ledger.directory.list(key, before, limit);
  }

  describeSessions(sessions: SessionName[]): DirectoryEntry[] {
    return this.ledger.directory.entriesOf(sessions);
  }

  scoresOf(target: ScoreTarget): Score[] {
    return this.ledger.scores.of(target);
  }

  scoresOfCalls(ids: string[]): Score[][] {
    return ids.map((requestId) => this.ledger.scores.of({ requestId }).slice(-MAX_SCORES_PER_TURN));
  }

  /** Shard 0 remembers the most shards that were ever in use, so that lowering `shards` hides nothing. */
  shardsEverUsed(atLeast: number): number {
    const known = this.ledger.db.get<number>("shardsEverUsed") ?? 0;
    if (atLeast > known) this.ledger.db.set("shardsEverUsed", atLeast);
    return Math.max(known, atLeast);
  }
}

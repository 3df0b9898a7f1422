import type { Env } from "../../../lib/bindings.ts";
import { within } from "../../../lib/time.ts";
import { bestOf, type Match } from "../../../records/conversations/link.ts";
import { digestOf, historyOf, type Thread } from "../../../records/conversations/thread.ts";
import type { JournalEvent, ShardSettings } from "../events.ts";
import { journalAt } from "../stub.ts";
import type { OpenCalls } from "./open-calls.ts";
import { type Seeker, seekerOf, type Threader } from "./threader.ts";

/** Well within the time that a Worker gives a commit. */
const ASKING_MS = 2000;
const MAX_REMEMBERED_MISSES = 2000;

/**
 * Finds the predecessors of calls that have come to another shard than the turn before did: after an edit of the
 * first message, or a change of `shards`.
 */
export class Strays {
  readonly #env: Env;
  readonly #open: OpenCalls;
  readonly #threader: Threader;
  /** Histories that no shard knew. A prompt with fixed examples would otherwise be asked about on every call. */
  readonly #misses = new Set<string>();

  constructor(env: Env, open: OpenCalls, threader: Threader) {
    this.#env = env;
    this.#open = open;
    this.#threader = threader;
  }

  /** The calls that end in these events, and that other shards should be asked about. */
  among(events: JournalEvent[]): Seeker[] {
    return events.flatMap((event) => {
      if (event.type !== "finished" || !event.thread || this.#open.turnOf(event.id)?.isSettled) return [];
      try {
        const seeker = seekerOf(event.parts.summary, event.thread);
        return !this.#misses.has(questionOf(seeker.thread)) && this.#threader.isStray(seeker) ? [seeker] : [];
      } catch {
        // The ledger meets the same fault and reports it, without refusing the whole commit.
        return [];
      }
    });
  }

  /** By request id. It never fails: a call that is not placed in time starts a conversation. */
  async locate(seekers: Seeker[], { shard, logging }: ShardSettings): Promise<Map<string, Match | undefined>> {
    const ask = async (): Promise<(Match | undefined)[][]> => {
      const count = await journalAt(this.#env, 0).shardsEverUsed(logging.shards);
      const others = Array.from({ length: count }, (_, number) => number).filter((number) => number !== shard);
      return Promise.all(others.map((number) => journalAt(this.#env, number).findPrevious(seekers)));
    };
    const answers = await within(ASKING_MS, ask()).catch(() => undefined);
    if (this.#misses.size >= MAX_REMEMBERED_MISSES) this.#misses.clear();
    const found = seekers.map(({ caller, thread }, index) => {
      const match = bestOf(answers?.map((matches) => matches[index]) ?? []);
      if (answers && !match) this.#misses.add(questionOf(thread));
      return [caller.requestId, match] as const;
    });
    return new Map(found);
  }
}

function questionOf(thread: Thread): string {
  return digestOf([thread.continues ?? "", ...historyOf(thread).slice(0, thread.cuts[0]?.end)]);
}

// Calls in one isolate share their trips to a shard. Each event waits under its own request's timer, and whichever
// wakes first takes the others along, so no call depends on another request staying alive.
import { within } from "../../../lib/time.ts";
import { type CommitResult, type JournalEvent, sizeOf } from "../events.ts";

const WINDOW_MS = 20;
const COMMIT_TIMEOUT_MS = 5000;
const MAX_GROUP_CHARS = 2_000_000;
const MAX_GROUP_EVENTS = 500;

export type Send = (events: JournalEvent[]) => Promise<CommitResult>;

/** Null once the event is durable, or else why it is not. */
export type Refusal = Error | null;

interface Entry {
  event: JournalEvent;
  isUrgent: boolean;
  wake: () => void;
  settle: (refusal: Refusal) => void;
}

export interface Ticket {
  result: Promise<Refusal>;
  /** Someone is waiting for this event: send it as soon as the shard is free. */
  hurry(): void;
}

/** The shard's own verdict on an event, which trying again will not change. */
export class Refused extends Error {}

export class GroupCommit {
  readonly #queue = new Set<Entry>();
  /** A time rather than a flag, because the request that is sending may die without a word. */
  #busyUntil = 0;

  /** The caller must keep its request alive until `result` settles. */
  submit(event: JournalEvent, send: Send): Ticket {
    const woken = Promise.withResolvers<void>();
    const settled = Promise.withResolvers<Refusal>();
    const entry: Entry = { event, isUrgent: false, wake: woken.resolve, settle: settled.resolve };
    this.#queue.add(entry);

    const run = async (): Promise<Refusal> => {
      await within(WINDOW_MS, woken.promise);
      if (this.#queue.has(entry)) this.#send(this.#takeGroup(entry), send);
      const refusal = await within(COMMIT_TIMEOUT_MS, settled.promise);
      return refusal === undefined ? new Error("The journal did not answer in time.") : refusal;
    };
    const hurry = (): void => {
      entry.isUrgent = true;
      if (Date.now() >= this.#busyUntil) entry.wake();
    };
    return { result: run(), hurry };
  }

  #takeGroup(leader: Entry): Entry[] {
    const group: Entry[] = [];
    let chars = sizeOf(leader.event);
    for (const entry of this.#queue) {
      const size = entry === leader ? 0 : sizeOf(entry.event);
      if (entry !== leader && (chars + size > MAX_GROUP_CHARS || group.length >= MAX_GROUP_EVENTS)) continue;
      chars += size;
      group.push(entry);
      this.#queue.delete(entry);
    }
    return group;
  }

  async #send(group: Entry[], send: Send): Promise<void> {
    this.#busyUntil = Date.now() + COMMIT_TIMEOUT_MS;
    let refusals: Refusal[];
    try {
      const results = await send(group.map((entry) => entry.event));
      refusals = results.map((reason) => (reason === null ? null : new Refused(reason)));
    } catch (error) {
      refusals = group.map(() => error as Error);
    }
    this.#busyUntil = 0;
    this.#queue
      .values()
      .find((entry) => entry.isUrgent)
      ?.wake();
    for (const [index, entry] of group.entries()) entry.settle(refusals[index] as Refusal);
  }
}

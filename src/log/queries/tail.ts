import { sleep } from "../../lib/time.ts";
import { formatSse } from "../../protocols/sse.ts";
import type { CallFilter } from "../../records/filter.ts";
import { withPreview } from "../../records/lines.ts";
import type { JournalClient } from "../journal/worker/client.ts";

const POLL_MS = 500;
const QUIET_POLL_MS = 2000;
const POLLS_UNTIL_QUIET = 120;
/** A tail ends by itself, well within a request's limits. Its reader then resumes as after any other drop. */
const MAX_TAIL_MS = 15 * 60_000;

/** For each shard, the number of the last call that has been looked at. */
export type TailCursor = number[];

export const TAIL_CURSOR = /^\d{1,15}(\.\d{1,15}){0,255}$/;

export async function currentCursor(journal: JournalClient): Promise<TailCursor> {
  await journal.settleLocalWrites();
  return journal.askAll((shard) => shard.lastCallNumber());
}

/**
 * Server-sent events for the calls that finish after `start`. The journal is only ever asked, and only when the reader
 * has taken what came before, so a slow reader holds up nothing and misses nothing.
 */
export async function* tailCalls(
  journal: JournalClient,
  filter: CallFilter,
  start: TailCursor,
): AsyncGenerator<string> {
  const cursor = [...start];
  const event = (name: string, data: string): string =>
    `id: ${Array.from(cursor, (seq) => seq ?? 0).join(".")}\n${formatSse({ event: name, data })}`;
  yield event("ready", "{}");

  let emptyPolls = 0;
  for (const end = Date.now() + MAX_TAIL_MS; Date.now() < end; ) {
    const pages = await journal.askAll((shard, number) => shard.callsAfter(cursor[number] ?? 0, filter));
    // Each shard's calls stay in its own order, which is what lets an event's id stand for all that came before it.
    const events = pages.flatMap(({ calls, scannedTo }, shard) => {
      const texts = calls.map(({ seq, summary, preview, found }) => {
        cursor[shard] = seq;
        return event("call", withPreview(summary, preview, found));
      });
      cursor[shard] = scannedTo;
      return texts;
    });
    // Writing is also how the runtime learns that the reader has gone.
    yield events.join("") || ": waiting\n\n";
    emptyPolls = events.length > 0 ? 0 : emptyPolls + 1;
    if (!pages.some((page) => page.hasMore)) await sleep(emptyPolls > POLLS_UNTIL_QUIET ? QUIET_POLL_MS : POLL_MS);
  }
}

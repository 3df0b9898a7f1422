import type { CallFilter } from "../../records/filter.ts";
import { parseRequestId } from "../../records/ids.ts";
import type { IndexedCall } from "../journal/shard/call-index.ts";
import type { JournalClient } from "../journal/worker/client.ts";

/** Each round looks at a bounded number of calls in every shard. */
const MAX_ROUNDS = 25;

export interface SearchResult {
  calls: IndexedCall[];
  /** The id to go on below. Null once the oldest call has been looked at. */
  nextCursor: string | null;
  /** Calls before this time may have left the index to make room. */
  indexedSince: number | null;
}

/** Finished calls, newest first. Ids only grow, so a cursor is not disturbed by new calls. */
export async function searchCalls(
  journal: JournalClient,
  filter: CallFilter,
  cursor: string | undefined,
  limit: number,
): Promise<SearchResult> {
  await journal.settleLocalWrites();
  const calls: IndexedCall[] = [];
  let before = cursor;
  let trimmedBefore: string | undefined;
  for (let round = 0; round < MAX_ROUNDS && calls.length <= limit; round++) {
    // One more than the page, to know whether another page exists.
    const pages = await journal.askAll((shard) => shard.search(filter, before, limit + 1 - calls.length));
    trimmedBefore = newest(pages.map((page) => page.trimmedBefore));
    // Below the point where any shard stopped, the picture is incomplete.
    before = newest(pages.map((page) => page.scannedTo));
    const certain = pages.flatMap((page) => page.calls).filter((call) => call.id >= (before ?? ""));
    calls.push(...certain.sort((a, b) => (a.id < b.id ? 1 : -1)));
    if (before === undefined) break;
  }

  const nextCursor = calls.length > limit ? (calls[limit - 1] as IndexedCall).id : (before ?? null);
  const indexedSince = trimmedBefore ? (parseRequestId(trimmedBefore.slice(0, -1))?.time ?? null) : null;
  return { calls: calls.slice(0, limit), nextCursor, indexedSince };
}

function newest(ids: (string | undefined)[]): string | undefined {
  return ids.filter(Boolean).sort().at(-1);
}

import { asObject, parseJson } from "../../lib/json.ts";
import { excerptsAt, excerptsOf } from "../../records/conversations/difference.ts";
import type { ListedConversation, ListedTurn } from "../../records/conversations/listed.ts";
import { addTurns, noTurns } from "../../records/conversations/totals.ts";
import { parseSummary } from "../../records/lines.ts";
import type { CallRecord, Excerpts, ListedCall, Summary } from "../../records/types.ts";
import type { ConversationFilter, ConversationShare, TurnsOf } from "../journal/shard/conversation-index.ts";
import type { JournalClient } from "../journal/worker/client.ts";
import { findRecord } from "./find-record.ts";

/** Each round looks at a bounded number of calls in every shard. */
const MAX_ROUNDS = 25;

export interface Page<Item> {
  data: Item[];
  nextCursor: string | null;
}

/** The calls of a conversation or a session, oldest first. */
export async function listCalls(
  journal: JournalClient,
  subject: TurnsOf,
  cursor: string | undefined,
  limit: number,
): Promise<Page<ListedCall>> {
  await journal.settleLocalWrites();
  const pages = await journal.askAll((shard) => shard.turnsOf(subject, cursor, limit + 1));
  const calls = pages.flat().sort((a, b) => (a.id < b.id ? -1 : 1));
  const data = calls.slice(0, limit).map(({ summary, preview }) => ({
    ...(parseJson(summary) as Summary),
    preview: JSON.parse(preview ?? "null") as string | null,
  }));
  return { data, nextCursor: calls.length > limit ? (data.at(-1)?.requestId ?? null) : null };
}

export function asTurn({ stages: _stages, attempts: _attempts, ...turn }: ListedCall): ListedTurn {
  return turn;
}

export async function describeConversations(journal: JournalClient, ids: string[]): Promise<ListedConversation[]> {
  const shares = (await journal.askAll((shard) => shard.describeConversations(ids))).flat();
  return [...Map.groupBy(shares, (share) => share.id).values()].map(combine);
}

/** By their latest call, newest first. */
export async function listConversations(
  journal: JournalClient,
  filter: ConversationFilter & { minTurns?: number },
  cursor: string | undefined,
  limit: number,
): Promise<Page<ListedConversation>> {
  await journal.settleLocalWrites();
  const data: ListedConversation[] = [];
  let before = cursor;
  for (let round = 0; round < MAX_ROUNDS && data.length <= limit; round++) {
    const pages = await journal.askAll((shard) => shard.latestTurns(filter, before, limit + 1));
    // Below the point where any shard stopped, the picture is incomplete.
    before = pages
      .flatMap((page) => page.scannedTo ?? [])
      .sort()
      .at(-1);
    const latest = pages.flatMap((page) => page.latest).filter(({ id }) => id >= (before ?? ""));
    const found = await describeConversations(journal, [...new Set(latest.map((one) => one.conversation))]);
    // A conversation that has moved between shards is listed where it was last.
    const ids = new Set(latest.map(({ id }) => id));
    const wanted = found.filter((one) => ids.has(one.lastRequestId) && one.totals.turns >= (filter.minTurns ?? 0));
    data.push(...wanted.sort((a, b) => (a.lastRequestId < b.lastRequestId ? 1 : -1)));
    if (before === undefined) break;
  }
  const nextCursor = data.length > limit ? data[limit - 1]?.lastRequestId : before;
  return { data: data.slice(0, limit), nextCursor: nextCursor ?? null };
}

function combine(shares: ConversationShare[]): ListedConversation {
  const calls = shares.flatMap(({ first, last }) => [first, last]).sort((a, b) => (a.id < b.id ? -1 : 1));
  const [opening, last] = [calls[0] as (typeof calls)[number], parseSummary(calls.at(-1)?.summary as string)];
  const { key, sessionId, parentSessionId = null, userId, provider, model } = last;
  return {
    id: shares[0]?.id as string,
    ...{ key, sessionId, parentSessionId, userId, agent: last.conversation?.agent ?? null, provider, model },
    startedAt: parseSummary(opening.summary).timestamp,
    lastCallAt: last.timestamp,
    lastRequestId: last.requestId,
    preview: JSON.parse(opening.preview ?? "null") as string | null,
    totals: shares.map((share) => share.totals).reduce(addTurns, noTurns()),
  };
}

/** The text on both sides of a call's cache break. Null if the callers' stored requests do not show it. */
export async function cacheDifferenceOf(journal: JournalClient, record: string): Promise<Excerpts | null> {
  if (!record.includes('"cacheBreak":{')) return null;
  const call = parseJson(record) as CallRecord;
  const { cacheBreak, conversation } = call;
  const text = cacheBreak?.path && conversation?.previous && (await findRecord(journal, conversation.previous));
  if (!text || !cacheBreak.path) return null;
  const previous = parseJson(text) as CallRecord;
  if (cacheBreak.cause === "model") {
    const [before, after] = [previous, call].map(({ provider, model }) => `${provider}/${model}`) as [string, string];
    return { path: "model", common: "", before, after };
  }
  if (![previous, call].every(({ request }) => request && !request.changes.includes("withheld"))) return null;
  const [before, after] = [asObject(previous.request?.body), asObject(call.request?.body)];
  if (cacheBreak.cause !== "settings") return excerptsOf(before, after, !after.previous_response_id) ?? null;
  const { path } = cacheBreak;
  return JSON.stringify(before[path]) === JSON.stringify(after[path])
    ? null
    : excerptsAt(path, before[path], after[path]);
}

// What the turns of a session or a conversation add up to, for the console, the command line and MCP alike.
import { addTotals, addUsage, noUsage, type UsageTotals } from "../totals.ts";
import type { CacheBreak, Usage } from "../types.ts";
import { explainBreak } from "./explain.ts";
import type { ListedTurn, TurnPage } from "./listed.ts";
import { addTurn, type ConversationTotals, noTurns } from "./totals.ts";

/** A story is told of this many calls at a time. */
const MAX_TOLD_CALLS = 5000;
const PAGE_SIZE = 1000;

/** One of the conversations that the turns belong to. */
export interface Strand {
  /** Null for calls that were recorded before there were conversations. */
  id: string | null;
  /** Null for the main one. */
  name: string | null;
  agent: string | null;
  totals: ConversationTotals;
}

export interface ToldTurn {
  call: ListedTurn;
  strand: Strand;
  number: number;
  /** Such as `Turn 12`, or `Sub-agent explore, turn 3`. */
  label: string;
}

export interface ToldBreak extends CacheBreak {
  turn: ToldTurn;
  explanation: string;
}

export interface Story {
  turns: ToldTurn[];
  /** The main one first. */
  strands: Strand[];
  totals: ConversationTotals;
  breaks: ToldBreak[];
  /** Of the main conversation's answered calls. */
  fullest: ToldTurn | undefined;
  latest: ToldTurn | undefined;
}

/** Gathers pages of turns from just after `cursor`. A `nextCursor` is left if there are too many. */
export async function gatherTurns(
  read: (query: { cursor?: string; limit: string }) => Promise<TurnPage>,
  cursor?: string,
  known: ListedTurn[] = [],
): Promise<TurnPage> {
  const data = [...known];
  let next = cursor;
  do {
    const limit = String(Math.min(PAGE_SIZE, MAX_TOLD_CALLS - data.length));
    const page = await read(next ? { cursor: next, limit } : { limit });
    data.push(...page.data);
    next = page.nextCursor ?? undefined;
  } while (next && data.length < MAX_TOLD_CALLS);
  return { data, nextCursor: next ?? null };
}

export function storyOf(calls: ListedTurn[]): Story {
  const byId = new Map<string | null, Strand>();
  const totals = noTurns();
  const placed = calls.map((call) => {
    const { id = null, agent = null, turn } = call.conversation ?? {};
    const strand = byId.get(id) ?? { id, name: null, agent, totals: noTurns() };
    byId.set(id, strand);
    for (const sum of [totals, strand.totals]) addTurn(sum, call);
    return { call, strand, number: turn ?? strand.totals.calls };
  });
  const strands = named([...byId.values()]);
  const turns = placed.map((turn) => {
    const { name } = turn.strand;
    return { ...turn, label: name ? `${name}, turn ${turn.number}` : `Turn ${turn.number}` };
  });
  const breaks = turns.flatMap((turn) => {
    const { cacheBreak } = turn.call;
    return cacheBreak ? { ...cacheBreak, turn, explanation: explainBreak(cacheBreak, turn.call) } : [];
  });
  const answered = turns.filter(({ call, strand }) => call.success && strand === strands[0]);
  const fullest = answered.toSorted((a, b) => (a.call.usage?.input ?? 0) - (b.call.usage?.input ?? 0)).at(-1);
  return { turns, strands, totals, breaks, fullest, latest: answered.at(-1) };
}

/** The main conversation is the one that used most, unless that is a sub-agent's. */
function named(strands: Strand[]): Strand[] {
  const [main] = strands.toSorted(
    (a, b) => Number(a.agent !== null) - Number(b.agent !== null) || b.totals.usage.input - a.totals.usage.input,
  );
  const others = strands.filter((strand) => strand !== main);
  const seen = new Map([["Conversation", 1]]);
  for (const strand of others) {
    const kind = strand.agent !== null ? `Sub-agent ${strand.agent}` : strand.id ? "Conversation" : "Unlinked calls";
    const times = (seen.get(kind) ?? 0) + 1;
    seen.set(kind, times);
    strand.name = times > 1 ? `${kind} #${times}` : kind;
  }
  return main ? [main, ...others] : [];
}

/** The breaks that cost most, in the order in which they came. */
export function dearestBreaks(breaks: ToldBreak[], most: number): ToldBreak[] {
  const dearest = new Set(breaks.toSorted((a, b) => (b.usd ?? 0) - (a.usd ?? 0) || b.tokens - a.tokens).slice(0, most));
  return breaks.filter((one) => dearest.has(one));
}

export interface Spent extends UsageTotals {
  calls: number;
  errors: number;
}

/** A session's own totals have its embeddings and its expired calls, but not the sub-agents with sessions of their own. */
export function spentIn(
  { sessionId, totals }: { sessionId: string; totals: UsageTotals & { requests: number; errors: number } },
  { turns }: Story,
): Spent {
  const spent = { calls: totals.requests, errors: totals.errors, ...noUsage() };
  addTotals(spent, totals);
  for (const { call } of turns.filter((turn) => turn.call.sessionId !== sessionId)) {
    spent.calls++;
    spent.errors += call.success ? 0 : 1;
    addUsage(spent, call);
  }
  return spent;
}

/** A call's tokens in four kinds that do not overlap. */
export function tokenKindsOf(usage: Usage | null): Record<"cached" | "written" | "fresh" | "output", number> {
  const { input, cacheRead, cacheWrite, output } = usage ?? noUsage().usage;
  return { cached: cacheRead, written: cacheWrite, fresh: Math.max(0, input - cacheRead - cacheWrite), output };
}

export function isConversationId(id: string): boolean {
  return /^conv_[0-9a-f]{32}$/.test(id);
}

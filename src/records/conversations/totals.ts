import { addTotals, addUsage, noUsage, roundUsd, type UsageTotals } from "../totals.ts";
import type { Summary } from "../types.ts";

export interface ConversationTotals extends UsageTotals {
  calls: number;
  errors: number;
  /** The highest turn. Retries and forks are calls, but add no turn. */
  turns: number;
  cacheBreaks: { count: number; tokens: number; usd: number | null };
}

export function noTurns(): ConversationTotals {
  return { calls: 0, errors: 0, turns: 0, ...noUsage(), cacheBreaks: { count: 0, tokens: 0, usd: null } };
}

export function addTurn(into: ConversationTotals, call: Omit<Summary, "stages" | "attempts">): void {
  const one = { ...noTurns(), calls: 1, errors: call.success ? 0 : 1, turns: call.conversation?.turn ?? 0 };
  addUsage(one, call);
  addTurns(into, call.cacheBreak ? { ...one, cacheBreaks: { count: 1, ...call.cacheBreak } } : one);
}

export function addTurns(into: ConversationTotals, other: ConversationTotals): ConversationTotals {
  into.calls += other.calls;
  into.errors += other.errors;
  into.turns = Math.max(into.turns, other.turns);
  addTotals(into, other);
  const { count, tokens, usd } = other.cacheBreaks;
  into.cacheBreaks.count += count;
  into.cacheBreaks.tokens += tokens;
  if (usd !== null) into.cacheBreaks.usd = roundUsd((into.cacheBreaks.usd ?? 0) + usd);
  return into;
}

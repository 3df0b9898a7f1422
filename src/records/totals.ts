import type { Summary, Usage } from "./types.ts";

/** Tokens and money over several calls. */
export interface UsageTotals {
  /** `estimated` is true if any call's usage was. */
  usage: Usage;
  /** USD for the calls that have a price; null if none has. */
  cost: number | null;
  /** Calls that used tokens but have no price, and so are missing from `cost`. */
  unpricedCalls: number;
}

const TOKEN_FIELDS = ["input", "output", "cacheRead", "cacheWrite", "reasoning"] as const;

export function noUsage(): UsageTotals {
  const usage = { input: 0, output: 0, cacheRead: 0, cacheWrite: 0, reasoning: 0, estimated: false };
  return { usage, cost: null, unpricedCalls: 0 };
}

/** Rounds away the noise of binary fractions, far below any real price. */
export function roundUsd(usd: number): number {
  return Math.round(usd * 1e12) / 1e12;
}

export function addTotals(into: UsageTotals, other: UsageTotals, sign: 1 | -1 = 1): void {
  for (const field of TOKEN_FIELDS) into.usage[field] += sign * other.usage[field];
  into.usage.estimated ||= other.usage.estimated;
  if (other.cost !== null) into.cost = roundUsd((into.cost ?? 0) + sign * other.cost);
  into.unpricedCalls += sign * other.unpricedCalls;
}

export type Spending = Pick<Summary, "usage" | "cost">;

export function addUsage(into: UsageTotals, { usage, cost }: Spending): void {
  const unpricedCalls = usage && !cost ? 1 : 0;
  addTotals(into, { usage: usage ?? noUsage().usage, cost: cost?.total ?? null, unpricedCalls });
}

/** One call's figures from those of its attempts. The cost is null if that of any attempt is. */
export function sumSpending(parts: Spending[]): Spending {
  const billed = parts.filter((part) => part.usage !== null);
  if (billed.length <= 1) return { usage: billed[0]?.usage ?? null, cost: billed[0]?.cost ?? null };

  const totals = noUsage();
  for (const part of billed) addUsage(totals, part);
  const last = billed.at(-1)?.cost;
  if (!last || totals.cost === null || totals.unpricedCalls > 0) return { usage: totals.usage, cost: null };
  const sum = (side: "input" | "output"): number | null =>
    billed.every(({ cost }) => cost?.[side] !== null)
      ? roundUsd(billed.reduce((usd, { cost }) => usd + (cost?.[side] ?? 0), 0))
      : null;
  return { usage: totals.usage, cost: { ...last, total: totals.cost, input: sum("input"), output: sum("output") } };
}

/** What a call spent at one target. */
interface Share extends UsageTotals {
  provider: string | null;
  model: string | null;
}

/** Divides a call's usage and cost between its last target, which comes first, and failed attempts that were billed. */
export function sharesOf(call: Summary): Share[] {
  const last: Share = { provider: call.provider, model: call.model, ...noUsage() };
  addUsage(last, call);
  const shares = [last];
  // An abandoned call has no figures to divide.
  for (const { provider, model, usage, cost } of call.usage ? call.attempts : []) {
    if (!usage || (provider === last.provider && model === last.model)) continue;
    for (const field of TOKEN_FIELDS) last.usage[field] -= usage[field];
    // A call with an unpriced part has no cost, and its shares must add up to the same.
    const usd = call.cost && (cost?.total ?? 0);
    if (last.cost !== null) last.cost = roundUsd(last.cost - (usd ?? 0));
    shares.push({ provider, model, usage, cost: usd, unpricedCalls: 0 });
  }
  return shares;
}

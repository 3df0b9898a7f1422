// What cache breaks cost, over many calls.
import { roundUsd } from "../totals.ts";
import { CACHE_BREAK_CAUSES, type CacheBreak, type Summary } from "../types.ts";

export type Cause = CacheBreak["cause"];

interface Tally {
  count: number;
  tokens: number;
  usd: number;
  /** Breaks that have no price, and so are missing from `usd`. */
  unpriced: number;
}

export interface WasteTallies {
  breaks: Partial<Record<Cause, Tally>>;
  /** Calls that were recorded before breaks were looked for. */
  uncheckedCalls: number;
}

/** `usd` is null if no break has a price. */
export type Waste = Omit<Tally, "usd"> & { usd: number | null };

export interface WasteReport extends Waste {
  uncheckedCalls: number;
  /** The causes that occurred, dearest first. */
  byCause: Partial<Record<Cause, Waste>>;
}

export function wasteOf({ cacheBreak }: Summary): WasteTallies {
  if (!cacheBreak) return { breaks: {}, uncheckedCalls: cacheBreak === undefined ? 1 : 0 };
  const { cause, tokens, usd } = cacheBreak;
  return {
    breaks: { [cause]: { count: 1, tokens, usd: usd ?? 0, unpriced: usd === null ? 1 : 0 } },
    uncheckedCalls: 0,
  };
}

export function addWaste(into: WasteTallies, other: WasteTallies, sign: 1 | -1 = 1): void {
  into.uncheckedCalls += sign * other.uncheckedCalls;
  for (const [cause, tally] of talliesOf(other)) {
    const sum = plus(into.breaks[cause] ?? NO_BREAKS, tally, sign);
    if (sum.count > 0) into.breaks[cause] = sum;
    else delete into.breaks[cause];
  }
}

/** Null if none of the `calls` was checked. */
export function reportWaste(waste: WasteTallies, calls: number): WasteReport | null {
  const tallies = talliesOf(waste).sort(([, a], [, b]) => b.usd - a.usd || b.tokens - a.tokens);
  if (calls > 0 && waste.uncheckedCalls >= calls) return null;
  const shown = (tally: Tally): Waste => ({ ...tally, usd: tally.count > tally.unpriced ? tally.usd : null });
  return {
    ...shown(tallies.reduce((sum, [, tally]) => plus(sum, tally, 1), NO_BREAKS)),
    uncheckedCalls: waste.uncheckedCalls,
    byCause: Object.fromEntries(tallies.map(([cause, tally]) => [cause, shown(tally)])),
  };
}

const NO_BREAKS: Tally = { count: 0, tokens: 0, usd: 0, unpriced: 0 };

function talliesOf({ breaks }: WasteTallies): [Cause, Tally][] {
  return CACHE_BREAK_CAUSES.flatMap((cause): [Cause, Tally][] => (breaks[cause] ? [[cause, breaks[cause]]] : []));
}

function plus(a: Tally, b: Tally, sign: 1 | -1): Tally {
  return {
    count: a.count + sign * b.count,
    tokens: a.tokens + sign * b.tokens,
    usd: roundUsd(a.usd + sign * b.usd),
    unpriced: a.unpriced + sign * b.unpriced,
  };
}

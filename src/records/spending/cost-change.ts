// Splits the difference between two periods' costs into its causes. The earlier period is turned into the later one a
// step at a time, and each step's change in cost is one part, so the parts add up to the difference.
import { addTotals, noUsage, roundUsd, type UsageTotals } from "../totals.ts";

export const COST_PARTS = ["calls", "prompts", "cache", "models", "answers", "prices"] as const;
export type CostPart = (typeof COST_PARTS)[number];
export type CostParts = Record<CostPart, number>;

const KINDS = ["fresh", "cacheRead", "cacheWrite", "output"] as const;
/** A figure for each kind of token. */
export type ByKind = Record<(typeof KINDS)[number], number>;

/** Stands in for the prices of a model whose provider gives only a total. */
const USUAL_RATES: ByKind = { fresh: 1, cacheRead: 0.1, cacheWrite: 1, output: 5 };
/** A part below this share of the costs is the noise of arithmetic. */
const NOISE = 1e-11;

export interface Spent extends UsageTotals {
  billedCalls: number;
}

export interface ModelSpending {
  /** What each key spent at the model. */
  keys: { key: string; previous: Spent; current: Spent }[];
  /** Its list prices, if it has any. Only their ratios matter: the level comes from what was really paid. */
  rates: ByKind | null;
}

interface Load extends ByKind {
  calls: number;
  usd: number;
}

/** The use of one model, by one key or by all. */
interface Use {
  was: Load;
  is: Load;
  /** What these tokens would have cost at this model in the earlier period. */
  priceOf: (tokens: ByKind) => number;
}

export function splitCostChange(spendings: ModelSpending[]): CostParts {
  const parts: CostParts = { calls: 0, prompts: 0, cache: 0, models: 0, answers: 0, prices: 0 };
  const total = noTotals();
  const models: (Use & { key: string })[][] = [];
  for (const { keys, rates } of spendings) {
    const own = noTotals();
    for (const period of ["previous", "current"] as const) {
      for (const spending of keys) addTotals(own[period], spending[period]);
      addTotals(total[period], own[period]);
    }
    // A model that has gained or lost its price cannot be compared with itself.
    if (isUnpriced(own.previous) || isUnpriced(own.current)) parts.prices += changeOf(own);
    else if (keys.length > 0) models.push(usesOf(keys, rates));
  }

  // Key by key first, or one that left a model would be hidden by another that used it more.
  for (const uses of Map.groupBy(models.flat(), (use) => use.key).values()) parts.models += moveCalls(uses);
  const merged = models.map((uses) => ({ ...(uses[0] as Use), ...sumOf(uses) }));
  parts.models += moveCalls(merged);
  for (const use of merged) compare(use, parts);
  return rounded(parts, total.previous.cost ?? 0, total.current.cost ?? 0);
}

type Both = Record<"previous" | "current", UsageTotals>;

function noTotals(): Both {
  return { previous: noUsage(), current: noUsage() };
}

export function changeOf({ previous, current }: Both): number {
  return roundUsd((current.cost ?? 0) - (previous.cost ?? 0));
}

export function isUnpriced({ cost, unpricedCalls }: UsageTotals): boolean {
  return cost === null && unpricedCalls > 0;
}

function loadOf({ billedCalls, usage: { input, cacheRead, cacheWrite, output }, cost }: Spent): Load {
  const calls = Math.max(billedCalls, input + output > 0 || cost ? 1 : 0);
  return { calls, fresh: Math.max(0, input - cacheRead - cacheWrite), cacheRead, cacheWrite, output, usd: cost ?? 0 };
}

function sumOf(uses: Omit<Use, "priceOf">[]): Omit<Use, "priceOf"> {
  const sum = (period: "was" | "is"): Load =>
    loadWith((field) => uses.reduce((all, use) => all + use[period][field], 0));
  return { was: sum("was"), is: sum("is") };
}

function usesOf(keys: ModelSpending["keys"], listed: ByKind | null): (Use & { key: string })[] {
  const loads = keys.map(({ key, previous, current }) => ({ key, was: loadOf(previous), is: loadOf(current) }));
  const { was, is } = sumOf(loads);
  const weigh = (tokens: ByKind, rates: ByKind): number =>
    KINDS.reduce((sum, kind) => sum + tokens[kind] * rates[kind], 0);
  const base = was.calls > 0 ? was : is;
  const rates = listed && weigh(base, listed) > 0 ? listed : USUAL_RATES;
  const level = ratio(base.usd, weigh(base, rates));
  return loads.map((load) => ({ ...load, priceOf: (tokens) => level * weigh(tokens, rates) }));
}

/**
 * Where some models lost calls and others gained, takes those calls to have moved, with their tokens as they were.
 * Models whose prompts are most alike are paired first. Changes `was`, and returns what the moves cost.
 */
function moveCalls(models: Use[]): number {
  const gain = ({ was, is }: Use): number => is.calls - was.calls;
  const gainers = models.filter((model) => gain(model) > 0);
  const pairs = models
    .filter((model) => gain(model) < 0)
    .flatMap((from) => gainers.map((to) => ({ from, to, distance: distanceOf(from, to) })))
    .sort((a, b) => a.distance - b.distance);

  let usd = 0;
  for (const { from, to } of pairs) {
    const calls = Math.min(-gain(from), gain(to));
    if (calls <= 0) continue;
    const moved = portionOf(from.was, calls);
    const repriced = { ...moved, usd: to.priceOf(moved) };
    from.was = portionOf(from.was, from.was.calls - calls);
    to.was = loadWith((field) => to.was[field] + repriced[field]);
    usd += repriced.usd - moved.usd;
  }
  return usd;
}

/** How far the prompts that one model lost are from those that another gained, as the logarithm of a ratio. */
function distanceOf(from: Use, { was, is }: Use): number {
  const lost = promptOf(from.was) / from.was.calls;
  const gained = Math.max(0, promptOf(is) - promptOf(was)) / (is.calls - was.calls);
  return Math.abs(Math.log((gained + 1) / (lost + 1)));
}

/** Brings the earlier calls to today's number, and then compares like with like. A new model is all new calls. */
function compare({ was, is: after, priceOf }: Use, parts: CostParts): void {
  const before = was.calls > 0 ? portionOf(was, after.calls) : after;
  parts.calls += before.usd - was.usd;

  const cachedAsBefore = promptOf(before) > 0 ? before : after;
  const growth = ratio(promptOf(after), promptOf(cachedAsBefore));
  const longer = priceOf({ ...loadWith((field) => cachedAsBefore[field] * growth), output: before.output });
  const recached = priceOf({ ...after, output: before.output });
  parts.prompts += longer - priceOf(before);
  parts.cache += recached - longer;
  parts.answers += priceOf(after) - recached;
  parts.prices += after.usd - priceOf(after) - (before.usd - priceOf(before));
}

/** Rounds as costs are rounded. The largest part takes up what that loses. */
function rounded(parts: CostParts, previous: number, current: number): CostParts {
  const [largest, ...others] = COST_PARTS.toSorted((a, b) => Math.abs(parts[b]) - Math.abs(parts[a]));
  const result = { ...parts };
  let rest = current - previous;
  for (const name of others) {
    result[name] = Math.abs(parts[name]) <= NOISE * Math.max(1, previous + current) ? 0 : roundUsd(parts[name]);
    rest -= result[name];
  }
  result[largest as CostPart] = roundUsd(rest) || 0;
  return result;
}

function loadWith(figureOf: (field: keyof Load) => number): Load {
  const fields = [...KINDS, "calls", "usd"] as const;
  return Object.fromEntries(fields.map((field) => [field, figureOf(field)])) as Record<keyof Load, number>;
}

/** That many average calls of a load. */
function portionOf(load: Load, calls: number): Load {
  return { ...loadWith((field) => load[field] * ratio(calls, load.calls)), calls };
}

function promptOf({ fresh, cacheRead, cacheWrite }: ByKind): number {
  return fresh + cacheRead + cacheWrite;
}

function ratio(part: number, whole: number): number {
  return whole > 0 ? part / whole : 0;
}

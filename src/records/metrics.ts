import { addWaste, type WasteTallies, wasteOf } from "./spending/waste.ts";
import { addTotals, noUsage, type UsageTotals } from "./totals.ts";
import { OUTCOMES, type Outcome, type Summary } from "./types.ts";

/** Each bucket is this much wider than the one before, so a percentile is within 1% of a real value. */
const GROWTH = 1.02;

/** Counts by bucket number. Histograms add up across time and shards, which percentiles do not. */
type Histogram = Record<number, number>;

export interface Metrics extends UsageTotals, WasteTallies {
  /** Calls that used tokens. One that was billed at two targets counts at each. */
  billedCalls: number;
  outcomes: Record<Outcome, number>;
  latency: Histogram;
  timeToFirstToken: Histogram;
}

type Added = "billedCalls" | keyof WasteTallies;
/** Rollups of the first release lack some figures. */
export type StoredMetrics = Omit<Metrics, Added> & Partial<Pick<Metrics, Added>>;

export interface Percentiles {
  p50: number;
  p90: number;
  p95: number;
  p99: number;
}

export function noMetrics(): Metrics {
  const outcomes = { success: 0, error: 0, aborted: 0, abandoned: 0 };
  return { ...noUsage(), outcomes, latency: {}, timeToFirstToken: {}, billedCalls: 0, breaks: {}, uncheckedCalls: 0 };
}

/** Counts all but the call's tokens and cost, which may belong to several targets. */
export function countCall(metrics: Metrics, call: Summary): void {
  if (call.outcome) metrics.outcomes[call.outcome]++;
  observe(metrics.latency, call.duration);
  observe(metrics.timeToFirstToken, call.timeToFirstToken);
  addWaste(metrics, wasteOf(call));
}

/** Counts what a call spent at one target. */
export function addShare(metrics: Metrics, share: UsageTotals): void {
  addTotals(metrics, share);
  if (share.usage.input + share.usage.output > 0 || share.cost) metrics.billedCalls++;
}

export function sumMetrics(all: StoredMetrics[]): Metrics {
  return all.reduce(addMetrics, noMetrics());
}

export function addMetrics(into: Metrics, other: StoredMetrics): Metrics {
  return combine(into, other, 1);
}

export function subtractMetrics(from: Metrics, other: Metrics): Metrics {
  return combine(from, other, -1);
}

export function isNothing(metrics: Metrics): boolean {
  return callCount(metrics) <= 0 && metrics.usage.input + metrics.usage.output <= 0;
}

function combine(into: Metrics, other: StoredMetrics, sign: 1 | -1): Metrics {
  const { success, aborted } = other.outcomes;
  const { billedCalls = success + aborted, breaks = {}, uncheckedCalls = callCount(other) } = other;
  into.billedCalls += sign * billedCalls;
  addWaste(into, { breaks, uncheckedCalls }, sign);
  for (const outcome of OUTCOMES) into.outcomes[outcome] += sign * other.outcomes[outcome];
  addTotals(into, other, sign);
  for (const name of ["latency", "timeToFirstToken"] as const) {
    for (const [bucket, count] of Object.entries(other[name])) addToBucket(into[name], Number(bucket), sign * count);
  }
  return into;
}

/** The entry of `table` under `key`, started from nothing if it is new. */
export function metricsAt<Key>(table: Map<Key, Metrics>, key: Key): Metrics {
  const metrics = table.get(key) ?? noMetrics();
  table.set(key, metrics);
  return metrics;
}

export function callCount(metrics: StoredMetrics): number {
  return OUTCOMES.reduce((sum, outcome) => sum + metrics.outcomes[outcome], 0);
}

export function percentilesOf(histogram: Histogram): Percentiles | null {
  // Integer keys come out in ascending order.
  const buckets = Object.entries(histogram);
  const total = buckets.reduce((sum, [, count]) => sum + count, 0);
  if (total === 0) return null;
  const at = (fraction: number): number => {
    let remaining = Math.ceil(total * fraction);
    const found = buckets.find(([, count]) => {
      remaining -= count;
      return remaining <= 0;
    });
    return Math.round(GROWTH ** Number(found?.[0]) - 1);
  };
  return { p50: at(0.5), p90: at(0.9), p95: at(0.95), p99: at(0.99) };
}

function observe(histogram: Histogram, ms: number | null): void {
  if (ms !== null) addToBucket(histogram, Math.round(Math.log(Math.max(0, ms) + 1) / Math.log(GROWTH)), 1);
}

function addToBucket(histogram: Histogram, bucket: number, count: number): void {
  histogram[bucket] = (histogram[bucket] ?? 0) + count;
  if (histogram[bucket] === 0) delete histogram[bucket];
}

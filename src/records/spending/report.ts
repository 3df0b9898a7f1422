// The answer of `GET /admin/stats/cost-change`, and the words in which the console and the command line give it.
import { COST_PARTS, type CostPart, type CostParts, type Spent } from "./cost-change.ts";
import type { Cause } from "./waste.ts";

export interface Period extends Spent {
  from: number;
  to: number;
}

/** One model, key, user or session. A cost is null if it is unknown. */
export interface Contributor {
  group: string | null;
  /** The key that a session belongs to. */
  key?: string;
  previous: number | null;
  current: number | null;
  change: number;
}

export const CONTRIBUTORS = ["models", "keys", "users", "sessions"] as const;

export interface CostChange {
  current: Period;
  /** Null if it began before the log's retention. */
  previous: Period | null;
  /** Both are null if either period's cost is unknown. */
  change: number | null;
  parts: CostParts | null;
  /** Whether the parts rest on estimated tokens, or on usual price ratios for a model that has no list price. */
  estimated: boolean;
  /** The largest changes first. A list is null if it cannot be known. */
  behind: Record<(typeof CONTRIBUTORS)[number], Contributor[] | null>;
}

export const CAUSE_NAMES: Record<Cause, string> = {
  model: "Model changed",
  tools: "Tools changed",
  system: "System prompt changed",
  history: "History changed",
  settings: "Settings changed",
  expired: "Cache expired",
  not_requested: "Caching not requested",
  unexplained: "Unexplained",
};

const PART_NAMES: Record<CostPart, [dearer: string, cheaper: string]> = {
  calls: ["More calls", "Fewer calls"],
  prompts: ["Longer prompts", "Shorter prompts"],
  cache: ["Fewer cache hits", "More cache hits"],
  models: ["Dearer models", "Cheaper models"],
  answers: ["Longer answers", "Shorter answers"],
  prices: ["Higher prices", "Lower prices"],
};

export interface NamedPart {
  name: string;
  usd: number;
  /** The figure behind it, then and now. */
  evidence: string;
}

/** The parts that are not 0, largest first. */
export function nameParts({ parts, previous, current }: CostChange, count: (value: number) => string): NamedPart[] {
  if (!parts || !previous) return [];
  const both = (show: (period: Period) => string): string => `${show(previous)} → ${show(current)}`;
  const perCall = (side: "input" | "output"): string =>
    `${both(({ usage, billedCalls }) => count(Math.round(usage[side] / (billedCalls || 1))))} tokens a call`;
  const evidence: Record<CostPart, string> = {
    calls: `${both(({ billedCalls }) => count(billedCalls))} billed calls`,
    prompts: perCall("input"),
    cache: `${both(({ usage }) => `${Math.round((100 * usage.cacheRead) / (usage.input || 1))}%`)} read from cache`,
    models: "calls moved between models",
    answers: perCall("output"),
    prices: "a model's own price or tier",
  };
  return COST_PARTS.filter((part) => parts[part] !== 0)
    .map((part) => ({ name: PART_NAMES[part][parts[part] > 0 ? 0 : 1], usd: parts[part], evidence: evidence[part] }))
    .sort((a, b) => Math.abs(b.usd) - Math.abs(a.usd));
}

/** Why there is no change to explain, if there is none. */
export function whyNoChange({ previous, change }: CostChange): string | undefined {
  if (!previous) return "The period before is past the log's retention, so there is nothing to compare with.";
  if (change === null) return "No call of one period has a price, so the change is unknown.";
  return undefined;
}

/** What a reader should know before trusting the figures. */
export function caveatsOf({ previous, current, change, estimated, behind }: CostChange): string[] {
  if (change === null) return [];
  const unpriced = (previous?.unpricedCalls ?? 0) + current.unpricedCalls;
  const unknown = CONTRIBUTORS.filter((name) => behind[name] === null);
  return [
    unpriced > 0 && `Leaves out ${unpriced.toLocaleString("en")} call${unpriced === 1 ? "" : "s"} without a price.`,
    estimated && "The split is an estimate: some tokens or unit prices are not known exactly.",
    unknown.length > 0 && `Choose a shorter period to see the ${unknown.join(" and ")} behind it.`,
  ].filter((caveat) => caveat !== false);
}

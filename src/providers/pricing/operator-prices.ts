import type { Price, Rates, Tier } from "../../config/prices.ts";
import { roundUsd } from "../../records/totals.ts";
import type { Cost, Usage } from "../../records/types.ts";

type Condition = Tier["conditions"][number];

const COMPARISONS: Record<Condition["operator"], (tokens: number, value: number) => boolean> = {
  gt: (tokens, value) => tokens > value,
  gte: (tokens, value) => tokens >= value,
  lt: (tokens, value) => tokens < value,
  lte: (tokens, value) => tokens <= value,
  eq: (tokens, value) => tokens === value,
  neq: (tokens, value) => tokens !== value,
};

/** Prices a call by the operator's own figures. `cacheWrite1h` is the part of `usage.cacheWrite` kept for an hour. */
export function operatorCost(price: Price, usage: Usage, cacheWrite1h: number): Cost {
  const tier = price.tiers && tierFor(price.tiers, usage);
  const rates = tier?.prices ?? (price as Rates);
  const writeRate = rates.cacheWrite ?? rates.input;
  const input =
    (usage.input - usage.cacheRead - usage.cacheWrite) * rates.input +
    usage.cacheRead * (rates.cacheRead ?? rates.input) +
    (usage.cacheWrite - cacheWrite1h) * writeRate +
    cacheWrite1h * (rates.cacheWrite1h ?? writeRate);
  const output = (usage.output - usage.reasoning) * rates.output + usage.reasoning * (rates.reasoning ?? rates.output);
  const usd = (amount: number): number => roundUsd(amount / 1e6);
  return {
    total: usd(input + output),
    input: usd(input),
    output: usd(output),
    tier: tier?.name ?? null,
    source: "config",
  };
}

function tierFor(tiers: Tier[], usage: Usage): Tier | undefined {
  const holds = ({ fields, operator, value }: Condition): boolean =>
    COMPARISONS[operator](
      fields.reduce((sum, field) => sum + usage[field], 0),
      value,
    );
  const conditional = tiers.filter((tier) => tier.conditions.length > 0).sort((a, b) => a.priority - b.priority);
  return conditional.find((tier) => tier.conditions.every(holds)) ?? tiers.find((tier) => tier.conditions.length === 0);
}

import type { Price } from "../../config/prices.ts";
import type { ByKind } from "../../records/spending/cost-change.ts";
import { noUsage } from "../../records/totals.ts";
import type { Usage } from "../../records/types.ts";
import type { Provider } from "../provider.ts";
import { costOf } from "./cost.ts";

/** Few enough to stay in a model's lowest tier. */
const SAMPLE = 1000;

/** What each kind of token costs today at `provider/model`, in USD. Null without a price. */
export function listRatesOf(
  target: string,
  providers: Map<string, Provider>,
  prices: Record<string, Price>,
): ByKind | null {
  const [name = "", ...path] = target.split("/");
  const { preset, baseUrl = "" } = providers.get(name) ?? {};
  const call = { target, model: path.join("/"), vendor: preset?.priceVendor, baseUrl, time: Date.now(), answer: {} };
  const rateOf = (tokens: Partial<Usage>): number =>
    (costOf({ ...call, usage: { ...noUsage().usage, ...tokens } }, prices)?.total ?? Number.NaN) / SAMPLE;
  const rates = {
    fresh: rateOf({ input: SAMPLE }),
    cacheRead: rateOf({ input: SAMPLE, cacheRead: SAMPLE }),
    cacheWrite: rateOf({ input: SAMPLE, cacheWrite: SAMPLE }),
    output: rateOf({ output: SAMPLE }),
  };
  return Object.values(rates).some(Number.isNaN) ? null : rates;
}

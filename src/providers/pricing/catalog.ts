import { calcPrice, findProvider, type PriceCalculation } from "@pydantic/genai-prices";
import { roundUsd } from "../../records/totals.ts";
import type { Cost, Usage } from "../../records/types.ts";

/** Models that only their maker runs, so any provider of them is a reseller. Open ones could be anyone's own server. */
const MAKER_OF: [model: RegExp, vendor: string][] = [
  [/^(gpt-(?!oss)|chatgpt-|o\d|text-embedding-(3|ada))/, "openai"],
  [/^claude-/, "anthropic"],
  [/^gemini-/, "google"],
  [/^grok-/, "x-ai"],
];

export interface CatalogQuery {
  /** The vendor's id in the catalog, if the provider has a preset that names it. */
  vendor: string | undefined;
  baseUrl: string;
  /** The name that was asked for, then the one that the provider answered with. */
  models: string[];
  time: number;
  serviceTier: string | undefined;
  /** Parts of the usage that have prices of their own. */
  cacheWrite1h: number;
  inputAudio: number;
  outputAudio: number;
  inputImage: number;
}

/** Prices a call at the list prices in `@pydantic/genai-prices`, as they were when the Worker was built. */
export function catalogCost(usage: Usage, query: CatalogQuery): Cost | null {
  const vendor = query.vendor ?? findProvider({ providerApiUrl: query.baseUrl })?.id;
  for (const model of query.models) {
    const providerId = vendor ?? MAKER_OF.find(([pattern]) => pattern.test(model))?.[1];
    const price = providerId && lookUp(usage, query, model, providerId);
    // A model that is billed by the hour or the image has no price for tokens, which is not a price of 0.
    if (!price || (price.total_price === 0 && Object.keys(price.model_price).some((key) => !key.endsWith("_mtok"))))
      continue;
    return {
      total: roundUsd(price.total_price),
      input: roundUsd(price.input_price),
      output: roundUsd(price.output_price),
      tier: tierOf(price, usage),
      source: "catalog",
    };
  }
  return null;
}

function lookUp(usage: Usage, query: CatalogQuery, model: string, providerId: string): PriceCalculation | null {
  const tokens = {
    input_tokens: usage.input,
    cache_read_tokens: usage.cacheRead,
    cache_write_tokens: usage.cacheWrite,
    cache_write_1h_tokens: query.cacheWrite1h,
    input_audio_tokens: query.inputAudio,
    // Providers do not say how much of the cached prompt was audio, so it is taken to be as little as can be.
    cache_audio_read_tokens: Math.max(0, usage.cacheRead + query.inputAudio - usage.input),
    input_image_tokens: query.inputImage,
    output_tokens: usage.output,
    output_reasoning_tokens: usage.reasoning,
    output_audio_tokens: query.outputAudio,
  };
  const priceContext = query.serviceTier ? { service_tier: query.serviceTier } : undefined;
  try {
    return calcPrice(tokens, model, { providerId, priceContext, timestamp: new Date(query.time) });
  } catch {
    // It throws on counts that contradict each other, and then the cost is unknown.
    return null;
  }
}

function tierOf({ model_price: { input_mtok } }: PriceCalculation, usage: Usage): string | null {
  const tier =
    typeof input_mtok === "object" ? input_mtok.tiers.findLast(({ start }) => usage.input > start) : undefined;
  return tier ? `over ${tier.start}` : null;
}

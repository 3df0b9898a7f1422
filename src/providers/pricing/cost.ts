import type { Price } from "../../config/prices.ts";
import { asNumber, asObject, asString, type JsonObject, own } from "../../lib/json.ts";
import { entriesMatching } from "../../lib/wildcard.ts";
import { usageFieldsOf } from "../../protocols/openai-chat/usage.ts";
import { roundUsd } from "../../records/totals.ts";
import type { Cost, Usage } from "../../records/types.ts";
import { MOCK_MODELS, MOCK_URL } from "../mock/models.ts";
import { catalogCost } from "./catalog.ts";
import { operatorCost } from "./operator-prices.ts";

const XAI_TICKS_PER_USD = 1e10;

export interface PricedCall {
  /** `provider/model`, and the model alone. */
  target: string;
  model: string;
  baseModel?: string;
  vendor: string | undefined;
  baseUrl: string;
  time: number;
  usage: Usage;
  /** The answer in the hub format, if there was one. */
  answer: JsonObject;
}

/** The operator's price if there is one, else the provider's own figure, else the list price, else null. */
export function costOf(call: PricedCall, prices: Record<string, Price>): Cost | null {
  const { usage, answer } = call;
  const fields = usageFieldsOf(answer) ?? {};
  const prompt = asObject(fields.prompt_tokens_details);
  const part = (count: unknown, whole: number): number => Math.max(0, Math.min(asNumber(count) ?? 0, whole));
  const cacheWrite1h = part(prompt.cache_write_1h_tokens, usage.cacheWrite);

  const price =
    entriesMatching(prices, [call.target, call.model]).at(-1) ??
    entriesMatching(prices, [call.baseModel ?? []].flat()).at(-1);
  if (price) return operatorCost(price, usage, cacheWrite1h);
  const madeUp = call.baseUrl === MOCK_URL && own(MOCK_MODELS, call.model)?.cachePrices;
  if (madeUp) return { ...operatorCost(madeUp, usage, cacheWrite1h), source: "provider" };
  const query = {
    vendor: call.vendor,
    baseUrl: call.baseUrl,
    models: [call.baseModel ?? [], call.model, asString(answer.model) ?? []].flat(),
    time: call.time,
    serviceTier: asString(answer.service_tier),
    cacheWrite1h,
    inputAudio: part(prompt.audio_tokens, usage.input),
    // Which of them were cached is not told, so only a prompt with none cached can be divided.
    inputImage: usage.cacheRead === 0 ? part(prompt.image_tokens, usage.input) : 0,
    outputAudio: part(asObject(fields.completion_tokens_details).audio_tokens, usage.output - usage.reasoning),
  };
  const cost = reportedCost(fields) ?? catalogCost(usage, query);
  if (cost || !call.baseModel) return cost;
  // A host may not know the model by that name, and its maker's price is then the nearest.
  return catalogCost(usage, { ...query, vendor: undefined, baseUrl: "", models: [call.baseModel] });
}

/** OpenRouter's `cost`, Perplexity's `cost.total_cost` or xAI's ticks. */
function reportedCost({ cost, cost_details, is_byok, cost_in_usd_ticks }: JsonObject): Cost | null {
  const ticks = asNumber(cost_in_usd_ticks);
  const charged =
    asNumber(cost) ?? asNumber(asObject(cost).total_cost) ?? (ticks ? ticks / XAI_TICKS_PER_USD : undefined);
  if (charged === undefined || charged < 0) return null;
  // With the user's own key at OpenRouter, `cost` is only its fee, and the model's maker bills the rest.
  const billedElsewhere = is_byok === true ? (asNumber(asObject(cost_details).upstream_inference_cost) ?? 0) : 0;
  return { total: roundUsd(charged + billedElsewhere), input: null, output: null, tier: null, source: "provider" };
}

import { asNumber, asObject, isObject, type JsonObject } from "../../lib/json.ts";

/** Token counts in one arithmetic: `input` includes both cache counts, and `output` includes `reasoning`. */
export interface TokenCounts {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
  reasoning: number;
}

/** The usage object of a completion, wherever its vendor puts it. */
export function usageFieldsOf(completion: object): JsonObject | undefined {
  const { usage, x_groq, timings } = completion as JsonObject;
  if (isObject(usage)) return usage;
  const groq = asObject(x_groq).usage;
  if (isObject(groq)) return groq;

  // llama.cpp counts only the part of the prompt that was not cached.
  const { prompt_n, cache_n, predicted_n } = asObject(timings);
  if (asNumber(prompt_n) === undefined) return undefined;
  const cached = count(cache_n);
  return { prompt_tokens: count(prompt_n) + cached, completion_tokens: predicted_n, cached_tokens: cached };
}

export function tokenCountsOf(completion: object): TokenCounts | undefined {
  const usage = usageFieldsOf(completion);
  if (!usage || [usage.prompt_tokens, usage.completion_tokens, usage.total_tokens].every(isAbsent)) return undefined;
  const prompt = asObject(usage.prompt_tokens_details);

  let input = count(usage.prompt_tokens);
  let output = count(usage.completion_tokens);
  // Tokens that show only in the total are reasoning (xAI, Gemini), audio input (Mistral) or an embedding's input.
  const hidden = Math.max(0, count(usage.total_tokens) - input - output);
  if (isAbsent(usage.prompt_tokens) || isAbsent(usage.completion_tokens) || "prompt_audio_seconds" in usage) {
    input += hidden;
  } else {
    output += hidden;
  }

  // Providers do report parts that exceed their whole.
  const cached = count(
    prompt.cached_tokens,
    usage.prompt_cache_hit_tokens,
    usage.num_cached_tokens,
    usage.cached_tokens,
  );
  const cacheRead = Math.min(input, cached);
  const written = count(
    prompt.cache_write_tokens,
    prompt.cache_creation_input_tokens,
    usage.cache_creation_input_tokens,
  );
  const reasoning = count(asObject(usage.completion_tokens_details).reasoning_tokens, usage.reasoning_tokens);
  if (isAbsent(usage.total_tokens) && reasoning > output) output += reasoning;
  return {
    input,
    output,
    cacheRead,
    cacheWrite: Math.min(input - cacheRead, written),
    reasoning: Math.min(output, reasoning),
  };
}

/** Whether the provider has counted the output. A count of 0 stands: some answers really are not billed. */
export function countsOutput(completion: object): boolean {
  const { completion_tokens, total_tokens } = usageFieldsOf(completion) ?? {};
  return !isAbsent(completion_tokens) || !isAbsent(total_tokens);
}

/** Whether the provider has counted what it read from its cache, even as 0. */
export function countsCache(completion: object): boolean {
  const usage = usageFieldsOf(completion) ?? {};
  const { prompt_cache_hit_tokens, num_cached_tokens, cached_tokens } = usage;
  const counts = [asObject(usage.prompt_tokens_details).cached_tokens, prompt_cache_hit_tokens, num_cached_tokens];
  return ![...counts, cached_tokens].every(isAbsent);
}

function isAbsent(value: unknown): boolean {
  return asNumber(value) === undefined;
}

/** The first positive count among `candidates`, or 0. */
function count(...candidates: unknown[]): number {
  return Math.round(candidates.map(asNumber).find((value) => value !== undefined && value > 0) ?? 0);
}

// A prompt cache that works as a provider's does: by the longest beginning that it has seen lately.
import { createHash } from "node:crypto";
import { asArray, type JsonObject } from "../../lib/json.ts";
import { HOUR_MS } from "../../lib/time.ts";
import { estimateTokens } from "../pricing/estimate.ts";

const LEAST_TOKENS = 1024;
const MAX_PROMPTS = 5000;

/** When each prompt was last sent, by its hash, oldest first. Like a provider's machine, each isolate has its own. */
const lastSent = new Map<string, number>();

interface CachedUsage {
  prompt_tokens: number;
  prompt_tokens_details: { cached_tokens: number; cache_write_tokens: number };
}

/** Reads what it can of a prompt from the cache, and writes the rest. */
export function useCache({ tools, messages }: JsonObject): CachedUsage {
  let [hash, tokens, read] = ["", 0, 0];
  for (const part of [asArray(tools), ...asArray(messages)]) {
    hash = createHash("sha256").update(hash).update(JSON.stringify(part)).digest("base64");
    tokens += estimateTokens(part);
    if ((lastSent.get(hash) ?? 0) > Date.now() - HOUR_MS) read = tokens;
  }
  const isCached = tokens >= LEAST_TOKENS;
  if (isCached) {
    lastSent.delete(hash);
    lastSent.set(hash, Date.now());
    if (lastSent.size > MAX_PROMPTS) lastSent.delete(lastSent.keys().next().value as string);
  }
  const details = { cached_tokens: read, cache_write_tokens: isCached ? tokens - read : 0 };
  return { prompt_tokens: tokens, prompt_tokens_details: details };
}

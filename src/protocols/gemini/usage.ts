import type { GenerateContentResponseUsageMetadata } from "@google/genai";
import { asNumber, asObject, asObjects } from "../../lib/json.ts";
import type { ChatUsage } from "../hub.ts";
import type { TokenCounts } from "../openai-chat/usage.ts";
import { chatUsage } from "../translation/answer.ts";

type UsageFields = { [Name in keyof GenerateContentResponseUsageMetadata]: unknown };

/** Undefined if there are no counts, as on all but the last event of a Vertex stream. */
export function toChatUsage(metadata: unknown): ChatUsage | undefined {
  const fields: UsageFields = asObject(metadata);
  const total = count(fields.totalTokenCount);
  const reasoning = count(fields.thoughtsTokenCount);
  let input = count(fields.promptTokenCount) + count(fields.toolUsePromptTokenCount);
  let output = count(fields.candidatesTokenCount) + reasoning;
  if (total + input + output === 0) return undefined;

  // Gemini leaves either side out at times, and has counted thoughts among the candidates. The total is always right.
  if (!count(fields.promptTokenCount)) input = Math.max(input, total - output);
  else if (total >= input + reasoning) output = total - input;

  const cacheRead = Math.min(input, count(fields.cachedContentTokenCount));
  const usage = chatUsage({ input, output, reasoning, cacheRead, cacheWrite: 0 });
  return {
    ...usage,
    prompt_tokens_details: { ...usage.prompt_tokens_details, ...mediaTokens(fields.promptTokensDetails) },
    completion_tokens_details: { ...usage.completion_tokens_details, ...mediaTokens(fields.candidatesTokensDetails) },
  };
}

export function toUsageMetadata({ input, output, reasoning, cacheRead }: TokenCounts): UsageFields {
  return {
    promptTokenCount: input,
    candidatesTokenCount: Math.max(0, output - reasoning),
    totalTokenCount: input + output,
    cachedContentTokenCount: cacheRead || undefined,
    thoughtsTokenCount: reasoning || undefined,
  };
}

/** Audio and images can have prices of their own. */
function mediaTokens(details: unknown): Record<string, number> {
  const priced = asObjects(details).filter(({ modality }) => modality === "AUDIO" || modality === "IMAGE");
  return Object.fromEntries(
    priced.map(({ modality, tokenCount }) => [`${String(modality).toLowerCase()}_tokens`, count(tokenCount)]),
  );
}

function count(value: unknown): number {
  return Math.max(0, Math.round(asNumber(value) ?? 0));
}

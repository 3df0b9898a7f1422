// What each kind of answer says was used.

import { asArray, asNumber, asObject, asString, type JsonObject } from "../../lib/json.ts";
import { toChatUsage } from "../openai-responses/usage.ts";
import type { Billing } from "./route.ts";

/** The audio and image routes count as the Responses API does, and say what share was not text. */
function mediaUsageOf(answer: JsonObject): object | undefined {
  const counted = toChatUsage(answer);
  const { input_token_details, input_tokens_details } = asObject(answer.usage);
  const { audio_tokens, image_tokens } = asObject(input_token_details ?? input_tokens_details);
  const details = { ...counted?.prompt_tokens_details, audio_tokens, image_tokens };
  return counted && { ...counted, prompt_tokens_details: details };
}

export const COMPLETIONS: Billing = {
  meter: (_request, { usage }) => ({ usage: asObject(usage) }),
  hasOutput: true,
  isText: true,
};

export const COMPACTION: Billing = {
  meter: (_request, answer) => ({ usage: toChatUsage(answer) }),
  hasOutput: true,
  isText: true,
};

export const MODERATION: Billing = { meter: COMPLETIONS.meter, isText: true };

export const RERANKING: Billing = {
  meter(_request, { usage, meta }) {
    const { billed_units, tokens } = asObject(meta);
    const searchUnits = asNumber(asObject(billed_units ?? usage).search_units);
    return { usage: { prompt_tokens: asObject(tokens).input_tokens, ...asObject(usage) }, quantities: { searchUnits } };
  },
};

export const TRANSCRIPTION: Billing = {
  meter(_request, answer) {
    const { seconds, prompt_audio_seconds } = asObject(answer.usage);
    // `verbose_json` has been known to give its duration as a string.
    const duration = asNumber(Number(seconds ?? prompt_audio_seconds ?? answer.duration ?? Number.NaN));
    return { usage: mediaUsageOf(answer), quantities: { seconds: duration } };
  },
  hasOutput: true,
  isUnmetered: ({ response_format }) => ["text", "srt", "vtt"].includes(String(response_format)),
};

export const SPEECH: Billing = {
  meter: ({ input }, answer) => ({
    usage: mediaUsageOf(answer),
    quantities: { characters: [...(asString(input) ?? "")].length },
  }),
  hasOutput: true,
  isUnmetered: ({ stream_format }) => stream_format !== "sse",
};

export const IMAGES: Billing = {
  meter: (_request, answer) => ({
    usage: mediaUsageOf(answer),
    quantities: { images: asArray(answer.data).length || undefined },
  }),
  hasOutput: true,
};

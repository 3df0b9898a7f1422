import type { Capabilities } from "../../../config/capabilities.ts";
import type { ModelTable } from "../lookup.ts";

const PLAIN: Capabilities = { api: "either", sampling: "yes", thinking: "no", forcedTools: "yes" };
const GPT_4O: Capabilities = { ...PLAIN, vision: true, maxOutputTokens: 16_384 };

const REASONING: Capabilities = {
  api: "either",
  sampling: "no",
  thinking: "effort",
  efforts: ["low", "medium", "high"],
  thinksByDefault: "always",
  forcedTools: "yes",
  outputLimitField: "max_completion_tokens",
};
const O_SERIES: Capabilities = { ...REASONING, maxOutputTokens: 100_000 };
const GPT_5: Capabilities = { ...REASONING, vision: true, maxOutputTokens: 128_000 };
const CHAT: Capabilities = { ...GPT_5, efforts: ["medium"], maxOutputTokens: 16_384 };

const TO_XHIGH: Capabilities = { efforts: ["low", "medium", "high", "xhigh"] };
const TO_MAX: Capabilities = { efforts: ["low", "medium", "high", "xhigh", "max"] };
const OFF_BY_DEFAULT: Capabilities = { sampling: "without-thinking", thinksByDefault: "no" };
const ON_BY_DEFAULT: Capabilities = { sampling: "without-thinking", thinksByDefault: "yes" };
const GPT_5_6: Capabilities = { ...GPT_5, ...TO_MAX, ...ON_BY_DEFAULT, toolsWithThinking: false };
const GPT_6: Capabilities = { ...GPT_5, ...TO_MAX, toolsWithThinking: false };

export const OPENAI_MODELS: ModelTable = {
  names: {
    "gpt-3.5-turbo-16k*": { ...PLAIN, api: "chat", vision: false, maxOutputTokens: 4096 },
    "gpt-4o-2024-05-13": { ...GPT_4O, maxOutputTokens: 4096 },
    "gpt-audio*": { ...PLAIN, api: "chat" },
    "gpt-oss*": { thinking: "effort", efforts: ["low", "medium", "high"], thinksByDefault: "always" },
    "codex-mini*": { ...O_SERIES, api: "responses" },
    "computer-use-preview*": { api: "responses" },
  },
  lines: {
    "gpt-3.5": { ...PLAIN, vision: false, maxOutputTokens: 4096 },
    "gpt-4": PLAIN,
    "gpt-4.1": { ...PLAIN, vision: true, maxOutputTokens: 32_768 },
    "gpt-5": { ...GPT_5, efforts: ["minimal", "low", "medium", "high"] },
    "gpt-5.1": { ...GPT_5, ...OFF_BY_DEFAULT },
    "gpt-5.2": { ...GPT_5, ...TO_XHIGH, ...OFF_BY_DEFAULT },
    "gpt-5.4": { ...GPT_5, ...TO_XHIGH, ...OFF_BY_DEFAULT, toolsWithThinking: false },
    "gpt-5.5": { ...GPT_5, ...TO_XHIGH, ...ON_BY_DEFAULT, toolsWithThinking: false },
    "gpt-5.6": GPT_5_6,
    "gpt-6": GPT_6,

    "gpt-6-luna": GPT_5_6,
    "gpt-6.1-terra": GPT_5_6,
    "gpt-6-sol": GPT_5_6,
    "gpt-6.1-sol": GPT_6,

    "gpt-5-chat": { ...GPT_4O, outputLimitField: "max_completion_tokens" },
    "gpt-5.1-chat": CHAT,

    "gpt-5-codex": { ...GPT_5, api: "responses" },
    "gpt-5.1-codex": { ...GPT_5, ...ON_BY_DEFAULT, api: "responses" },
    "gpt-5.2-codex": { ...GPT_5, ...TO_XHIGH, api: "responses" },
    "gpt-5.3-codex": { ...GPT_5, ...TO_XHIGH, ...ON_BY_DEFAULT, api: "responses" },
    "gpt-5.1-codex-max": { ...GPT_5, ...TO_XHIGH, ...ON_BY_DEFAULT, api: "responses" },

    "gpt-5-pro": { ...GPT_5, api: "responses", efforts: ["high"], maxOutputTokens: 272_000 },
    "gpt-5.2-pro": { ...GPT_5, api: "responses", efforts: ["medium", "high", "xhigh"] },

    "gpt-4o": GPT_4O,
    "gpt-4o-audio": { ...PLAIN, api: "chat", maxOutputTokens: 16_384 },
    "gpt-4o-search": { ...PLAIN, api: "chat", sampling: "no", maxOutputTokens: 16_384 },
    "gpt-5-search": { ...PLAIN, api: "chat", sampling: "no", outputLimitField: "max_completion_tokens" },

    o1: O_SERIES,
    o3: { ...O_SERIES, stop: false },
    "o3-mini": O_SERIES,
    "o4-mini": { ...O_SERIES, stop: false },
    "o1-pro": { ...O_SERIES, api: "responses" },
    "o3-deep-research": { ...O_SERIES, api: "responses", efforts: ["medium"] },
  },
};

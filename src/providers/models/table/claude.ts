import type { Capabilities } from "../../../config/capabilities.ts";
import type { ModelTable } from "../lookup.ts";

const PLAIN: Capabilities = { vision: true, sampling: "yes", thinking: "no", efforts: [], forcedTools: "yes" };
const MANUAL: Capabilities = {
  vision: true,
  sampling: "either",
  thinking: "budget",
  efforts: [],
  thinksByDefault: "no",
  forcedTools: "without-thinking",
  maxOutputTokens: 64_000,
};
const ADAPTIVE: Capabilities = {
  vision: true,
  sampling: "no",
  thinking: "effort",
  efforts: ["low", "medium", "high", "xhigh", "max"],
  thinksByDefault: "no",
  forcedTools: "yes",
  maxOutputTokens: 128_000,
};
const BOTH_WAYS: Capabilities = {
  ...ADAPTIVE,
  sampling: "either",
  efforts: ["low", "medium", "high", "max"],
  thinkingBudget: { min: 1024, max: 128_000 },
};
const OFF_UP_TO_HIGH: Capabilities = { ...ADAPTIVE, thinksByDefault: "yes", maxEffortWithoutThinking: "high" };
const NEVER_OFF: Capabilities = { ...ADAPTIVE, thinksByDefault: "always", forcedTools: "as-auto" };

export const CLAUDE_MODELS: ModelTable = {
  names: { "claude-mythos*": NEVER_OFF },
  lines: {
    "claude-3": { ...PLAIN, maxOutputTokens: 4096 },
    "claude-3-5": { ...PLAIN, maxOutputTokens: 8192 },
    "claude-3-7": MANUAL,
    "claude-5": NEVER_OFF,

    "claude-haiku-4": MANUAL,
    "claude-haiku-5": OFF_UP_TO_HIGH,

    "claude-sonnet-4": MANUAL,
    "claude-sonnet-4-6": BOTH_WAYS,
    "claude-sonnet-5": { ...ADAPTIVE, thinksByDefault: "yes" },
    "claude-sonnet-5-5": { ...NEVER_OFF, thinksBetweenTools: true, maxEffortWithoutThinking: "high" },

    "claude-opus-4": { ...MANUAL, maxOutputTokens: 32_000 },
    "claude-opus-4-5": { ...MANUAL, efforts: ["low", "medium", "high"] },
    "claude-opus-4-6": BOTH_WAYS,
    "claude-opus-4-7": ADAPTIVE,
    "claude-opus-5": OFF_UP_TO_HIGH,
    "claude-opus-5-5": NEVER_OFF,

    "claude-fable-5": { ...NEVER_OFF, forcedTools: "yes" },
    "claude-fable-5-1": NEVER_OFF,
  },
};

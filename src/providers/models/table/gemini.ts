import type { Capabilities } from "../../../config/capabilities.ts";
import type { ModelTable } from "../lookup.ts";

const ANY: Capabilities = {
  sampling: "yes",
  penalties: false,
  forcedTools: "yes",
  builtInToolsWithFunctions: false,
  vision: true,
};
const PLAIN: Capabilities = { ...ANY, thinking: "no" };
const BUDGET: Capabilities = {
  ...ANY,
  thinking: "budget",
  thinkingBudget: { min: 1, max: 24_576 },
  thinksByDefault: "yes",
};
const GEMINI_2_5: Capabilities = { ...BUDGET, maxOutputTokens: 65_536 };
const LEVELS: Capabilities = { ...ANY, thinking: "effort", thinksByDefault: "always" };
const FROM_LOW: Capabilities = {
  ...LEVELS,
  efforts: ["low", "medium", "high"],
  builtInToolsWithFunctions: true,
  maxOutputTokens: 65_536,
};
const FROM_MINIMAL: Capabilities = { ...FROM_LOW, efforts: ["minimal", "low", "medium", "high"] };
const TO_XHIGH: Capabilities = { ...FROM_LOW, efforts: ["low", "medium", "high", "xhigh"] };

/** As Gemini's own API serves them. */
export const GEMINI_MODELS: ModelTable = {
  names: {
    "gemini-embedding*": {},
    "gemini-robotics*": BUDGET,
    "nano-banana-pro*": BUDGET,
    "deep-research-*preview*": BUDGET,
    aqa: PLAIN,
    "gemma-3*": { thinking: "no", systemInstruction: false },
  },
  lines: {
    "gemini-1": { ...PLAIN, penalties: true, maxOutputTokens: 8192 },
    "gemini-2.5": GEMINI_2_5,
    "gemini-3": FROM_LOW,

    "gemini-4-hydrogen": TO_XHIGH,
    "gemini-4-neon": TO_XHIGH,

    "gemini-2.5-pro": { ...GEMINI_2_5, thinkingBudget: { min: 128, max: 32_768 }, thinksByDefault: "always" },
    "gemini-3-pro": { ...FROM_LOW, efforts: ["low", "high"] },
    "gemini-3.1-pro": FROM_LOW,

    "gemini-3-flash": FROM_MINIMAL,
    "gemini-3.7-flash": FROM_LOW,

    "gemini-2.5-flash-lite": { ...GEMINI_2_5, thinkingBudget: { min: 512, max: 24_576 }, thinksByDefault: "no" },
    "gemini-3-flash-lite": FROM_MINIMAL,

    "gemini-2.5-flash-image": PLAIN,
    "gemini-3-flash-image": { ...LEVELS, efforts: ["minimal", "high"] },
    "gemini-3-pro-image": { ...BUDGET, thinkingBudget: { min: 1, max: 32_768 } },
    "gemini-nano-banana-2": { ...LEVELS, efforts: ["minimal", "medium", "high"] },

    "gemini-2.5-flash-tts": PLAIN,
    "gemini-2.5-flash-lite-tts": PLAIN,
    "gemini-2.5-pro-tts": PLAIN,
    "gemini-2.5-flash-audio": BUDGET,
  },
};

import type { Capabilities } from "../../../config/capabilities.ts";
import type { ModelTable } from "../lookup.ts";

const PLAIN: Capabilities = { thinking: "no" };
const ALWAYS: Capabilities = { thinking: "effort", thinksByDefault: "always" };
/** It thinks as much as it likes, and rejects being told how much. */
const UNSTEERED: Capabilities = { ...ALWAYS, efforts: [] };
const OFF_OR_HIGH: Capabilities = { thinking: "effort", efforts: ["high"], thinksByDefault: "no" };
const DEEPSEEK: Capabilities = { thinking: "effort", thinksByDefault: "yes", forcedTools: "without-thinking" };
const QWEN: Capabilities = { forcedTools: "without-thinking" };

function each(names: string[], capabilities: Capabilities): Record<string, Capabilities> {
  return Object.fromEntries(names.map((name) => [name, capabilities]));
}

export const GROK_MODELS: ModelTable = {
  names: { "grok-code*": UNSTEERED },
  lines: {
    "grok-2": PLAIN,
    "grok-4": UNSTEERED,
    "grok-4.3": { thinking: "effort", efforts: ["low", "medium", "high"], thinksByDefault: "yes" },
    "grok-4.5": { ...ALWAYS, efforts: ["low", "medium", "high"] },
    "grok-4.6": { ...ALWAYS, efforts: ["low", "medium", "high", "xhigh"] },

    "grok-3-mini": { ...ALWAYS, efforts: ["low", "high"] },
    "grok-4-reasoning": UNSTEERED,
    "grok-4-non-reasoning": PLAIN,
    "grok-4-multi-agent": { ...ALWAYS, efforts: ["low", "medium", "high", "xhigh"] },
  },
};

export const OPEN_MODELS: ModelTable = {
  names: {
    ...each(["deepseek-v4*", "deepseek-reasoner*", "deepseek-flash*", "deepseek-pro*"], DEEPSEEK),
    ...each(["qwen3*", "qwen-plus*", "qwen-turbo*", "qwen-flash*", "qwen-max*"], QWEN),
  },
};

/** As Mistral serves them. Most are numbered by year and month, so the older ones are the exceptions. */
export const MISTRAL_MODELS: ModelTable = {
  names: {
    ...each(["mistral-small*", "mistral-medium*", "mistral-vibe*", "labs-leanstral*"], OFF_OR_HIGH),
    ...each(["mistral-small-24*", "mistral-small-25*", "mistral-medium-25*"], PLAIN),
    "mistral-large*": { ...ALWAYS, efforts: ["low", "medium", "high"] },
    ...each(["mistral-large-24*", "mistral-large-25*", "mistral-large-3*", "mistral-large-latest"], PLAIN),
    "magistral*": { ...OFF_OR_HIGH, thinksByDefault: "yes" },
    "magistral-*-25*": UNSTEERED,
    ...each(["ministral*", "codestral*", "devstral*", "pixtral*", "voxtral*", "mistral-code*", "open-mi*"], PLAIN),
    ...each(["zai-glm*", "glm-*"], { ...ALWAYS, efforts: ["low", "high", "max"] }),
    ...each(["zai-glm-5-2*", "glm-5-2*"], { ...OFF_OR_HIGH, thinksByDefault: "yes" }),
  },
};

/** As Groq serves them. */
export const GROQ_MODELS: ModelTable = {
  names: {
    ...each(["llama*", "gemma2*", "mixtral*", "kimi-k2-instruct*", "qwen-2.5*", "compound*"], PLAIN),
    ...each(["deepseek-r1*", "qwen-qwq*"], UNSTEERED),
    "qwen3*": { thinking: "effort", efforts: [], thinksByDefault: "yes" },
  },
};

import { own } from "../../../lib/json.ts";
import { PRESETS } from "../../../providers/presets.ts";

export interface Vendor {
  /** What its provider is called, which is its preset's name if it has one. */
  name: string;
  /** Where LiteLLM looks for a key that the file does not give. */
  keyVariable?: string;
  /** For a vendor with no preset. With neither, `api_base` is required. */
  baseUrl?: string;
  /** Turns the path of an `api_base` into that of a `baseUrl`, which has the version segment. */
  fitPath?(path: string): string;
  /** The vendor's own name for what LiteLLM calls `model`. Undefined if Waybill cannot call it there. */
  fitModel?(model: string): string | undefined;
}

export const COMPATIBLE: Vendor = { name: "compatible" };
const OLLAMA: Vendor = {
  name: "ollama",
  fitPath: (path) => `${path.replace(/\/(v1|api(\/chat|\/generate)?)$/, "")}/v1`,
};

const VERTEX: Vendor = {
  name: "vertex",
  // Other publishers' models, and endpoints of one's own, have other APIs.
  fitModel: (model) => (/^(gemini-(?!embedding)|claude-)[^/]*$|^\*$/.test(model) ? model : undefined),
};
const BEDROCK: Vendor = {
  name: "bedrock",
  fitModel(written) {
    const model = written.replace(/^(converse|invoke)\//, "");
    // Any other prefix is for an agent, an imported model, or a region or commitment in the name.
    return /^(arn:|[^/]+$)/.test(model) && !/stability\.|-image-|canvas|reel|rerank/.test(model) ? model : undefined;
  },
};

/** By LiteLLM's prefix. */
const VENDORS: Record<string, Vendor> = {
  openai: { name: "openai", keyVariable: "OPENAI_API_KEY" },
  azure: {
    name: "azure",
    keyVariable: "AZURE_API_KEY",
    fitPath: (path) => `${path.replace(/\/openai(\/.*)?$/, "")}/openai/v1`,
    fitModel: (model) => model.replace(/^(gpt5_series|o_series)\//, ""),
  },
  anthropic: {
    name: "anthropic",
    keyVariable: "ANTHROPIC_API_KEY",
    fitPath: (path) => `${path.replace(/\/v1(\/messages)?$/, "")}/v1`,
  },
  gemini: { name: "gemini", keyVariable: "GEMINI_API_KEY", fitPath: (path) => path || "/v1beta" },
  vertex_ai: VERTEX,
  vertex_ai_beta: VERTEX,
  bedrock: BEDROCK,
  bedrock_converse: BEDROCK,
  openrouter: { name: "openrouter", keyVariable: "OPENROUTER_API_KEY" },
  dashscope: { name: "qwen", keyVariable: "DASHSCOPE_API_KEY" },
  deepseek: { name: "deepseek", keyVariable: "DEEPSEEK_API_KEY" },
  groq: { name: "groq", keyVariable: "GROQ_API_KEY" },
  xai: { name: "xai", keyVariable: "XAI_API_KEY" },
  zai: { name: "zai", keyVariable: "ZAI_API_KEY" },
  mistral: { name: "mistral", keyVariable: "MISTRAL_API_KEY" },
  ollama: OLLAMA,
  ollama_chat: OLLAMA,
  cerebras: { name: "cerebras", keyVariable: "CEREBRAS_API_KEY", baseUrl: "https://api.cerebras.ai/v1" },
  deepinfra: { name: "deepinfra", keyVariable: "DEEPINFRA_API_KEY", baseUrl: "https://api.deepinfra.com/v1/openai" },
  fireworks_ai: {
    name: "fireworks",
    keyVariable: "FIREWORKS_AI_API_KEY",
    baseUrl: "https://api.fireworks.ai/inference/v1",
    fitModel: (model) => (/^accounts\/|#/.test(model) ? model : `accounts/fireworks/models/${model}`),
  },
  perplexity: { name: "perplexity", keyVariable: "PERPLEXITYAI_API_KEY", baseUrl: "https://api.perplexity.ai" },
  together_ai: { name: "together", keyVariable: "TOGETHERAI_API_KEY", baseUrl: "https://api.together.xyz/v1" },
  hosted_vllm: { name: "vllm" },
  lm_studio: { name: "lm-studio" },
  litellm_proxy: { name: "litellm", keyVariable: "LITELLM_PROXY_API_KEY" },
  openai_like: COMPATIBLE,
  custom_openai: COMPATIBLE,
};

/** Splits LiteLLM's `prefix/model`. It knows the best-known models without a prefix. */
export function splitModel(id: string, declared: string | undefined): { prefix?: string; model: string } {
  if (declared) return { prefix: declared, model: id.startsWith(`${declared}/`) ? id.slice(declared.length + 1) : id };
  if (/^([a-z-]+\.)?(anthropic|amazon|meta|mistral|cohere|ai21)\.[^/]+$/.test(id))
    return { prefix: "bedrock", model: id };
  const slash = id.indexOf("/");
  if (slash > 0) return { prefix: id.slice(0, slash), model: id.slice(slash + 1) };
  if (/^(gpt-|chatgpt-|o\d|text-embedding-(3|ada)|ft:gpt-)/.test(id)) return { prefix: "openai", model: id };
  if (id.startsWith("gemini-")) return { prefix: "vertex_ai", model: id };
  return { prefix: id.startsWith("claude-") ? "anthropic" : undefined, model: id };
}

export const vendorOf = (prefix: string): Vendor | undefined => own(VENDORS, prefix);

export const speaksOpenAi = ({ name }: Vendor): boolean => (own(PRESETS, name)?.protocol ?? "openai") === "openai";

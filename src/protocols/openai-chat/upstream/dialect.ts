import type { RequestContext } from "../../adapter.ts";

/** Settings that OpenAI has in both of its protocols, and that few other vendors have. */
export const OPENAI_SETTINGS = [
  "metadata",
  "moderation",
  "prompt_cache_key",
  "prompt_cache_options",
  "prompt_cache_retention",
  "safety_identifier",
  "service_tier",
  "store",
  "verbosity",
];

/** How one vendor's chat completions differ from the rest. Every field is optional, and absent means no difference. */
export interface ChatDialect {
  /** The field that limits output. Default: as the caller wrote it, or `max_tokens` in a translated request. */
  outputLimit?: "max_tokens" | "max_completion_tokens";
  /** The field that limits output in a translated request, to a model that may be one that thinks. */
  usualOutputLimit?: "max_completion_tokens";
  /** Request fields that it rejects and that can be left out. */
  drop?: string[];
  /** For a vendor that rejects whatever it does not know: the request and message fields that it does. */
  only?: { request: string[]; message: string[] };
  rename?: Record<string, string>;
  /** How thinking is asked for. Default: `reasoning_effort`. */
  thinking?: "reasoning" | "enable_thinking" | "thinking.type" | "chat_template_kwargs";
  /** The only values of `reasoning_effort` that it takes, from least to most. */
  efforts?: string[];
  /** The fields in which it takes earlier reasoning. Default: any. */
  pastReasoning?: ("reasoning_content" | "reasoning" | "reasoning_details")[];
  /** With tools and thinking, it rejects an assistant message that has no `reasoning_content`. */
  needsPastReasoning?: boolean;
  /** Its tool call ids: at most so long, or else exactly so many letters and digits. */
  toolIds?: { maxLength: number } | { alphanumerics: number };
  /** It takes no `tool_choice` but `auto`. */
  autoToolsOnly?: boolean;
  /** It gives one choice at most. */
  singleChoice?: boolean;
  /** It has no `developer` role. */
  systemRoleOnly?: boolean;
  /** It reads Anthropic's `cache_control`. */
  cacheControl?: boolean;
  /** Which of `OPENAI_SETTINGS` and `top_k` it has. A translated request loses the others. */
  settings?: string[];
  /** It holds tool names to OpenAI's rule, so they are fitted in a relayed request too. */
  checksToolNames?: boolean;
}

export interface Fitting extends RequestContext {
  dialect: ChatDialect;
  /** A translated request has the hub's extensions in it. A relayed one has only what its caller meant to send. */
  isTranslated: boolean;
}

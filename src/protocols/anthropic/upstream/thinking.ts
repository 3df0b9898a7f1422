import type { JsonObject } from "../../../lib/json.ts";
import type { RequestContext } from "../../adapter.ts";
import type { Conversation } from "../../translation/conversation.ts";
import { fitEffort } from "../../translation/effort.ts";
import { fitForcedTool, fitOutputLimit } from "../../translation/parameters.ts";
import { BUDGET_OF_EFFORT, type Effort, effortOfBudget, type Thinking, willThink } from "../../translation/thinking.ts";

/** Room for the answer, where neither the caller nor the model's capabilities give a limit. */
const DEFAULT_MAX_TOKENS = 8192;
const MIN_BUDGET = 1024;
const LEVELS: Effort[] = ["low", "medium", "high", "xhigh", "max"];
const DISABLED = { type: "disabled" };

/** `max_tokens` is required and includes the thinking, so the two are settled together. */
export interface ThinkingPlan {
  maxTokens: number;
  thinking?: JsonObject;
  effort?: Effort;
}

/** `native` is the request's own `thinking` object, whose options are kept. */
export function planThinking(conversation: Conversation, native: JsonObject, context: RequestContext): ThinkingPlan {
  const { capabilities, note } = context;
  const { type, budget_tokens: _budget, ...options } = native;
  const mode = capabilities.thinking ?? (type === undefined || type === "enabled" ? "budget" : "effort");
  const asked = mode === "budget" ? yieldToForcedTool(conversation, context) : conversation.thinking;
  const limit = conversation.maxTokens ? fitOutputLimit(conversation.maxTokens, context) : capabilities.maxOutputTokens;
  const maxTokens = limit ?? DEFAULT_MAX_TOKENS;

  if (!asked) return { maxTokens };
  if (mode === "no") {
    if (asked.isOn) note("dropped thinking: the model has none");
    return { maxTokens };
  }
  if (!asked.isOn) return { maxTokens, thinking: DISABLED };
  if (mode === "effort") {
    const isNewerKind = type !== undefined && type !== "enabled" && type !== "adaptive";
    // Unless asked for a summary, newer models return a signature and no text.
    const thinking = isNewerKind ? native : { type: "adaptive", display: "summarized", ...options };
    return { maxTokens, thinking, effort: effortOf(asked, context) };
  }
  return planBudget(asked.budget ?? BUDGET_OF_EFFORT[asked.effort ?? "medium"], limit, options, context);
}

/** Manual thinking never goes with a forced tool, so this holds for a model that is not known too. */
function yieldToForcedTool({ thinking, toolChoice }: Conversation, context: RequestContext): Thinking | undefined {
  const isForced = toolChoice === "required" || typeof toolChoice === "object";
  const capabilities = { forcedTools: "without-thinking" as const, ...context.capabilities };
  if (!isForced || capabilities.forcedTools !== "without-thinking") return thinking;
  const verdict = fitForcedTool(willThink(thinking, capabilities), { ...context, capabilities });
  return verdict === "stop-thinking" ? { isOn: false } : thinking;
}

function effortOf(
  { effort, budget }: { effort?: Effort; budget?: number },
  { capabilities, note }: RequestContext,
): Effort | undefined {
  if (effort) return fitEffort(effort, capabilities.efforts ?? LEVELS, note);
  if (budget === undefined) return undefined;
  note("turned the thinking budget into an effort");
  return effortOfBudget(budget);
}

export function planBudget(
  wanted: number,
  limit: number | undefined,
  options: JsonObject,
  { note }: RequestContext,
): ThinkingPlan {
  const maxTokens = limit ?? DEFAULT_MAX_TOKENS + Math.round(wanted);
  if (maxTokens <= MIN_BUDGET) {
    note(`turned thinking off: it needs an output limit over ${MIN_BUDGET}`);
    return { maxTokens, thinking: DISABLED };
  }
  // The caller's limit stands. A budget that would fill it gets half, which leaves room for an answer.
  const budget_tokens = Math.max(MIN_BUDGET, Math.floor(wanted < maxTokens ? wanted : maxTokens / 2));
  if (budget_tokens !== wanted) note(`changed the thinking budget to ${budget_tokens}`);
  return { maxTokens, thinking: { ...options, type: "enabled", budget_tokens } };
}

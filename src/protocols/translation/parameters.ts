// Fits parameters to a model's capabilities. Each function leaves them alone where the capability is unknown.
import type { Capabilities } from "../../config/capabilities.ts";
import type { JsonObject } from "../../lib/json.ts";
import type { RequestContext } from "../adapter.ts";
import type { Conversation } from "./conversation.ts";
import { untranslatable } from "./refusal.ts";
import { willThink } from "./thinking.ts";

const SAMPLING_FIELDS = [
  "temperature",
  "top_p",
  "top_k",
  "frequency_penalty",
  "presence_penalty",
  "logit_bias",
  "logprobs",
  "top_logprobs",
];

/** `body` without the sampling fields that the model would reject. */
export function fitSampling(body: JsonObject, isThinking: boolean, { capabilities, note }: RequestContext): JsonObject {
  const isSet = (name: string): boolean => body[name] !== undefined && body[name] !== null;
  const { sampling } = capabilities;
  let rejected: string[] = [];
  if (sampling === "no" || (isThinking && (sampling === "without-thinking" || sampling === "either"))) {
    // A temperature of 1 is the default, which every model accepts.
    rejected = SAMPLING_FIELDS.filter(
      (name) => isSet(name) && body[name] !== false && !(name === "temperature" && body[name] === 1),
    );
  } else if (sampling === "either" && isSet("temperature") && isSet("top_p")) {
    rejected = ["top_p"];
  }
  for (const name of rejected) note(`dropped ${name}: the model rejects it`);
  return rejected.length === 0
    ? body
    : Object.fromEntries(Object.entries(body).filter(([name]) => !rejected.includes(name)));
}

export function fitOutputLimit(limit: number, { capabilities: { maxOutputTokens }, note }: RequestContext): number {
  if (maxOutputTokens === undefined || limit <= maxOutputTokens) return limit;
  note(`lowered the output limit to the model's ${maxOutputTokens}`);
  return maxOutputTokens;
}

/**
 * What to do about a `tool_choice` that requires a call. The caller's program counts on that call, so thinking gives
 * way where it can, and otherwise the model is left to choose or the request is refused.
 */
export function fitForcedTool(
  isThinking: boolean,
  { capabilities, note }: RequestContext,
): "as-is" | "stop-thinking" | "stop-forcing" {
  if (capabilities.forcedTools === "as-auto") {
    note("changed tool_choice to auto: the model cannot be forced to call a tool");
    return "stop-forcing";
  }
  if (allowsForcedTool(capabilities, isThinking)) return "as-is";
  if (capabilities.forcedTools === "no" || capabilities.thinksByDefault === "always") {
    untranslatable("tool_choice", 'This model cannot be forced to call a tool. Use "auto".');
  }
  note("turned thinking off: the model cannot think and be forced to call a tool");
  return "stop-thinking";
}

/** `conversation`, with the verdict of `fitForcedTool` carried out. */
export function withToolChoiceFitted(conversation: Conversation, context: RequestContext): Conversation {
  const { toolChoice, thinking } = conversation;
  if (toolChoice !== "required" && typeof toolChoice !== "object") return conversation;
  const verdict = fitForcedTool(willThink(thinking, context.capabilities), context);
  if (verdict === "stop-thinking") return { ...conversation, thinking: { isOn: false } };
  return verdict === "stop-forcing" ? { ...conversation, toolChoice: "auto" } : conversation;
}

function allowsForcedTool({ forcedTools }: Capabilities, isThinking: boolean): boolean {
  return forcedTools !== "no" && !(forcedTools === "without-thinking" && isThinking);
}

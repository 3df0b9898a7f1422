import type OpenAI from "openai";
import { asArray, asObject, type JsonObject } from "../../../lib/json.ts";
import type { RequestContext } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import { type Conversation, readConversation } from "../../translation/conversation.ts";
import { fitLevel } from "../../translation/effort.ts";
import { fitOutputLimit, fitSampling, withToolChoiceFitted } from "../../translation/parameters.ts";
import { noteDropped, untranslatable } from "../../translation/refusal.ts";
import { effortOfBudget, type Thinking, willThink } from "../../translation/thinking.ts";
import { shortened } from "../ids.ts";
import { functionTool, textOf, writeInput } from "./messages.ts";

const MIN_OUTPUT_TOKENS = 16;

/** Fields that have one name and one meaning in both protocols. */
const SHARED_FIELDS = [
  "temperature",
  "top_p",
  "metadata",
  "moderation",
  "store",
  "service_tier",
  "safety_identifier",
  "prompt_cache_key",
  "prompt_cache_retention",
  "prompt_cache_options",
];

export function fromChatRequest(request: ChatRequest, context: RequestContext): JsonObject {
  const conversation = withToolChoiceFitted(readConversation(request, context), context);
  const { capabilities, note } = context;
  const { thinking, tools, turns } = conversation;
  const { n, modalities, web_search_options, verbosity, user, ...rest } = conversation.rest;
  if ((n ?? 1) !== 1) untranslatable("n", "The Responses protocol gives one answer per call.");
  if (asArray(modalities).some((kind) => kind !== "text")) untranslatable("modalities", "Only text can be asked for.");
  if (web_search_options) untranslatable("web_search_options", "Use /v1/responses with a web_search tool.");

  const shared = Object.entries(rest).filter(([name, value]) => SHARED_FIELDS.includes(name) && value !== null);
  const others = Object.entries(rest).filter(([name]) => !SHARED_FIELDS.includes(name));
  noteDropped({ ...Object.fromEntries(others), stop: conversation.stop }, note);
  if ([...tools, ...turns.flatMap((turn) => turn.parts)].some((piece) => piece.cacheControl)) {
    note("dropped cache_control");
  }

  const format = formatOf(conversation);
  const body = {
    model: context.model,
    ...promptOf(conversation, context),
    text: format || verbosity ? { format, verbosity: verbosity ?? undefined } : undefined,
    reasoning: reasoningOf(thinking, asObject(request.reasoning), context),
    // Nothing is stored, so reasoning has to come back encrypted. A model that does not think rejects the request.
    include: capabilities.thinking === "no" ? undefined : ["reasoning.encrypted_content"],
    store: false,
    max_output_tokens: outputLimitOf(conversation, context),
    user: userOf(user, context),
    stream: context.stream || undefined,
    ...Object.fromEntries(shared),
  };
  return fitSampling(body, willThink(thinking, capabilities), context);
}

/** The system messages that open a conversation become `instructions`. */
function promptOf(conversation: Conversation, context: RequestContext): JsonObject {
  const { turns, json } = conversation;
  // JSON mode needs the word "JSON" in the input, and does not look for it in the instructions.
  const isJsonMode = json !== undefined && !json.schema;
  const firstSpoken = turns.findIndex((turn) => turn.role !== "system");
  const isMarked = turns.slice(0, firstSpoken).some((turn) => turn.parts.some((part) => part.breakpoint));
  const start = isJsonMode || isMarked ? 0 : Math.max(0, firstSpoken);
  const { input, tools } = writeInput(conversation, turns.slice(start), context);
  return {
    instructions: textOf(turns.slice(0, start).flatMap((turn) => turn.parts)) || undefined,
    input,
    ...toolsOf({ ...conversation, tools }),
  };
}

function toolsOf({ tools, toolChoice, parallelToolCalls }: Conversation): JsonObject {
  return {
    tools: tools.length === 0 ? undefined : tools.map(functionTool),
    tool_choice: typeof toolChoice === "object" ? { type: "function", name: toolChoice.name } : toolChoice,
    parallel_tool_calls: parallelToolCalls,
  };
}

function formatOf({ json }: Conversation): OpenAI.Responses.ResponseFormatTextConfig | undefined {
  if (!json) return undefined;
  const { schema, name = "response", description, strict = false } = json;
  return schema ? { type: "json_schema", name, description, schema, strict } : { type: "json_object" };
}

function reasoningOf(
  thinking: Thinking | undefined,
  { summary = "auto" }: JsonObject,
  context: RequestContext,
): JsonObject | undefined {
  const { capabilities, note } = context;
  if (!thinking) return undefined;
  if (capabilities.thinking === "no") {
    if (thinking.isOn) note("dropped thinking: the model does not think");
    return undefined;
  }
  if (thinking.isOn) {
    const effort = thinking.effort ?? (thinking.budget ? effortOfBudget(thinking.budget) : undefined);
    return { effort: fitLevel(effort ?? "medium", context), summary: summary ?? undefined };
  }
  return { effort: fitLevel("none", context) };
}

function outputLimitOf({ maxTokens }: Conversation, context: RequestContext): number | undefined {
  if (maxTokens === undefined) return undefined;
  if (maxTokens >= MIN_OUTPUT_TOKENS) return fitOutputLimit(maxTokens, context);
  context.note(`raised the output limit to the protocol's minimum of ${MIN_OUTPUT_TOKENS}`);
  return MIN_OUTPUT_TOKENS;
}

/** Claude Code's user id is longer than OpenAI allows. */
function userOf(user: unknown, { note }: RequestContext): unknown {
  if (typeof user !== "string") return user ?? undefined;
  const fitted = shortened(user);
  if (fitted !== user) note("shortened user");
  return fitted;
}

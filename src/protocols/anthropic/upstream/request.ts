import type Anthropic from "@anthropic-ai/sdk";
import { asNumber, asObject, asString, type JsonObject, own } from "../../../lib/json.ts";
import type { Note, RequestContext } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import { type Conversation, readConversation } from "../../translation/conversation.ts";
import { fitSampling } from "../../translation/parameters.ts";
import { noteDropped, untranslatable } from "../../translation/refusal.ts";
import { thinkingOf, willThink } from "../../translation/thinking.ts";
import { deferLoadedTools } from "./loaded-tools.ts";
import { writeMessages } from "./messages.ts";
import { fitToModel } from "./model-rules.ts";
import { fitSchema } from "./schema.ts";
import { planThinking } from "./thinking.ts";
import { keepThinkingValid } from "./thinking-fallback.ts";

/** Fields that a chat caller may send under Anthropic's own names. They pass as they are. */
const NATIVE_FIELDS: readonly string[] = [
  "top_p",
  "top_k",
  ...([
    "billing_policy",
    "cache_control",
    "compaction",
    "container",
    "context_management",
    "diagnostics",
    "fallback_credit_token",
    "fallbacks",
    "inference_geo",
    "mcp_servers",
    "output_format",
    "speed",
    "thread",
  ] satisfies (keyof Anthropic.Beta.MessageCreateParams)[]),
];
const SERVICE_TIERS: Record<string, string> = {
  auto: "auto",
  default: "standard_only",
  standard_only: "standard_only",
};
const MAX_USER_ID_CHARS = 256;
const JSON_INSTRUCTION = "Answer with one JSON object and nothing else: no prose and no code fence.";

export function fromChatRequest(request: ChatRequest, context: RequestContext): JsonObject {
  const { model, stream, note } = context;
  const conversation = readConversation(request, context);
  refuseUnsupported(conversation);
  deferLoadedTools(conversation, context);
  const { output_config, ...rest } = conversation.rest;
  const { system, messages } = writeMessages(conversation.turns, note);
  const { maxTokens, thinking, effort } = planThinking(conversation, asObject(request.thinking), context);

  const { json, stop } = conversation;
  const schema = json?.schema && fitSchema(json.schema, "response_format.json_schema.schema", note);
  if (json && !schema) {
    system.push({ type: "text", text: JSON_INSTRUCTION });
    note("asked for JSON in the system prompt: Anthropic enforces it only with a schema");
  }
  const outputConfig = { effort, format: schema && { type: "json_schema", schema }, ...asObject(output_config) };

  const body = keepThinkingValid(
    fitToModel(
      {
        model,
        max_tokens: maxTokens,
        system: system.length > 0 ? system : undefined,
        messages,
        ...writeTools(conversation, note),
        stop_sequences: stop.length > 0 ? stop : undefined,
        thinking,
        output_config: Object.values(outputConfig).some(Boolean) ? outputConfig : undefined,
        ...writeOtherFields(rest, note),
        stream: stream || undefined,
      },
      context,
    ),
    note,
  );
  const isThinking = willThink(thinkingOf(body), context.capabilities);
  // No Claude takes custom sampling while it thinks.
  const capabilities = { ...(isThinking && { sampling: "without-thinking" as const }), ...context.capabilities };
  return fitSampling(body, isThinking, { ...context, capabilities });
}

/** Dropping these would give the caller a different kind of answer from the one it asked for. */
function refuseUnsupported({ rest }: Conversation): void {
  if ((rest.n ?? 1) !== 1) untranslatable("n", "Anthropic gives one answer to a request.");
  if (rest.audio) untranslatable("audio", "Anthropic cannot answer with audio.");
  if (rest.web_search_options) untranslatable("web_search_options", "Use Anthropic's own tool on /v1/messages.");
}

function writeTools({ tools, toolChoice, parallelToolCalls }: Conversation, note: Note): JsonObject {
  if (tools.length === 0) {
    if (toolChoice === "required" || typeof toolChoice === "object")
      untranslatable("tool_choice", "There are no tools.");
    return {};
  }
  const choice =
    typeof toolChoice === "object"
      ? { type: "tool", name: toolChoice.name }
      : { type: toolChoice === "required" ? "any" : (toolChoice ?? "auto") };
  const isSerial = parallelToolCalls === false && toolChoice !== "none";
  return {
    tools: tools.map(({ name, description, parameters, strict, cacheControl, isDeferred }, index) => ({
      name,
      description,
      input_schema: strict ? fitSchema(parameters, `tools[${index}].function.parameters`, note) : parameters,
      strict: strict || undefined,
      cache_control: cacheControl,
      defer_loading: isDeferred,
    })),
    tool_choice: isSerial ? { ...choice, disable_parallel_tool_use: true } : toolChoice && choice,
  };
}

function writeOtherFields(fields: JsonObject, note: Note): JsonObject {
  const { n: _one, temperature, service_tier, metadata, safety_identifier, user, ...others } = fields;
  const body: JsonObject = { temperature: temperature ?? undefined };
  if ((asNumber(temperature) ?? 0) > 1) {
    body.temperature = 1;
    note("lowered temperature to Anthropic's maximum of 1");
  }
  body.service_tier = own(SERVICE_TIERS, asString(service_tier) ?? "");
  if (!body.service_tier) noteDropped({ service_tier }, note);

  const { user_id, ...labels } = asObject(metadata);
  const userId = asString(user_id ?? safety_identifier ?? user);
  // Anthropic rejects an id that looks like an email address.
  if (userId && userId.length <= MAX_USER_ID_CHARS && !userId.includes("@")) body.metadata = { user_id: userId };
  else if (userId) note("dropped the user id: Anthropic wants a short and opaque one");
  if (Object.keys(labels).length > 0) note("dropped metadata");

  for (const [name, value] of Object.entries(others)) {
    if (NATIVE_FIELDS.includes(name)) body[name] = value ?? undefined;
    else noteDropped({ [name]: value }, note);
  }
  return body;
}

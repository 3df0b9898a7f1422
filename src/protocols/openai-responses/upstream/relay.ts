import { asArray, asNumber, asObject, type JsonObject } from "../../../lib/json.ts";
import type { RequestContext } from "../../adapter.ts";
import { fitLevel } from "../../translation/effort.ts";
import { fitOutputLimit, fitSampling } from "../../translation/parameters.ts";
import { unpackReasoning } from "../../translation/reasoning.ts";
import { thinkingOf, willThink } from "../../translation/thinking.ts";
import { isToolCall } from "../events.ts";
import { fitCallId, isGatewayItemId } from "../ids.ts";
import { itemsOfDetails } from "../reasoning.ts";

const ENCRYPTED_REASONING = "reasoning.encrypted_content";

export function relayRequest(body: JsonObject, context: RequestContext): JsonObject {
  const isThinking = willThink(thinkingOf(body), context.capabilities);
  const fitted = fitSampling(fitReasoning(body, context), isThinking, context);
  const limit = asNumber(body.max_output_tokens);
  const max_output_tokens = limit ? fitOutputLimit(limit, context) : body.max_output_tokens;
  // A result may answer a call that only the provider remembers, and then its id has to stay as it is.
  const isStateless = !body.previous_response_id && !body.conversation;
  const input = Array.isArray(body.input) ? fitHistory(body.input, isStateless, context) : body.input;
  return { ...fitted, model: context.model, input, max_output_tokens };
}

function fitReasoning(body: JsonObject, context: RequestContext): JsonObject {
  if (context.capabilities.thinking === "no") return withoutReasoning(body, context);
  const reasoning = asObject(body.reasoning);
  const effort = fitLevel(reasoning.effort, context);
  return effort === reasoning.effort ? body : { ...body, reasoning: { ...reasoning, effort } };
}

/** A model that does not think rejects each of the settings that came with those that do. */
function withoutReasoning(body: JsonObject, { note }: RequestContext): JsonObject {
  const fitted = { ...body };
  if (Object.values(asObject(body.reasoning)).some(Boolean)) {
    fitted.reasoning = undefined;
    note("dropped thinking: the model does not think");
  }
  if (asArray(body.include).includes(ENCRYPTED_REASONING)) {
    fitted.include = asArray(body.include).filter((name) => name !== ENCRYPTED_REASONING);
    note(`dropped include ${ENCRYPTED_REASONING}`);
  }
  const { verbosity, ...text } = asObject(body.text);
  if (verbosity && verbosity !== "medium") {
    fitted.text = text;
    note("dropped text.verbosity: the model rejects it");
  }
  return fitted;
}

/** Takes out what the gateway wrote while another provider was answering. Returns `input` itself if that is nothing. */
function fitHistory(input: JsonObject[], isStateless: boolean, context: RequestContext): JsonObject[] {
  const items: JsonObject[] = [];
  let turnStart = 0;
  for (const item of input) {
    const packed = unpackReasoning(item.encrypted_content);
    if (item.type === "reasoning" && (packed || isGatewayItemId(item.id))) {
      const restored = itemsOfDetails(packed ?? [], context);
      context.note(restored.length > 0 ? "restored reasoning items" : "dropped reasoning that another model made");
      // In a stream the packed item trails its turn, but a provider wants reasoning first.
      items.splice(turnStart, 0, ...restored);
      turnStart += restored.length;
    } else {
      items.push(fitIds(item, isStateless, context));
      if (item.role !== "assistant" && !isToolCall(item)) turnStart = items.length;
    }
  }
  return items.length === input.length && items.every((item, index) => item === input[index]) ? input : items;
}

function fitIds(item: JsonObject, isStateless: boolean, { note }: RequestContext): JsonObject {
  let fitted = item;
  if (isGatewayItemId(item.id) && (item.role || isToolCall(item))) {
    note("removed item ids that the provider does not know");
    fitted = { ...fitted, id: undefined };
  }
  const { call_id } = item;
  const callId = isStateless && typeof call_id === "string" ? fitCallId(call_id, note) : call_id;
  return callId === call_id ? fitted : { ...fitted, call_id: callId };
}

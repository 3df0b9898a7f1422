import type { JsonObject } from "../../../lib/json.ts";
import type { RequestContext } from "../../adapter.ts";
import { fitSampling } from "../../translation/parameters.ts";
import { unpackReasoning } from "../../translation/reasoning.ts";
import { thinkingOf, willThink } from "../../translation/thinking.ts";
import { isToolCall } from "../events.ts";
import { fitCallId, isGatewayItemId } from "../ids.ts";
import { itemsOfDetails } from "../reasoning.ts";

export function relayRequest(body: JsonObject, context: RequestContext): JsonObject {
  const fitted = fitSampling(body, willThink(thinkingOf(body), context.capabilities), context);
  // A result may answer a call that only the provider remembers, and then its id has to stay as it is.
  const isStateless = !body.previous_response_id && !body.conversation;
  const input = Array.isArray(body.input) ? fitHistory(body.input, isStateless, context) : body.input;
  return { ...fitted, model: context.model, input };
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

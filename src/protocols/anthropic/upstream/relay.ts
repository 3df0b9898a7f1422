import { asArray, asObject, asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import type { Note, RequestContext } from "../../adapter.ts";
import { fitSampling } from "../../translation/parameters.ts";
import { thinkingOf, willThink } from "../../translation/thinking.ts";
import {
  blocksOfDetails,
  detailsOfBlocks,
  isSignedByProvider,
  isThinkingBlock,
  UNSIGNED_REASONING,
} from "../thinking-blocks.ts";
import { fitToModel } from "./model-rules.ts";
import { keepThinkingValid } from "./thinking-fallback.ts";
import { fitToolIds } from "./tool-ids.ts";

/** Changes only what Anthropic would reject: history that another provider made, and settings that the model lacks. */
export function relayRequest(body: JsonObject, context: RequestContext): JsonObject {
  const { model, capabilities, note } = context;
  const messages = fitToolIds(withoutForeignReasoning(body.messages as JsonObject[], note), note);
  const relayed = keepThinkingValid(fitToModel({ ...body, model, messages }, context), note);
  return fitSampling(relayed, willThink(thinkingOf(relayed), capabilities), context);
}

function withoutForeignReasoning(messages: JsonObject[], note: Note): JsonObject[] {
  if (!messages.some(hasForeignReasoning)) return messages;
  return messages.flatMap((message) => {
    if (!hasForeignReasoning(message)) return [message];
    const rest = asArray(message.content).filter((block) => !isThinkingBlock(asObject(block)) && !isBlank(block));
    // Claude's own reasoning may have come by way of another provider, packed like any other.
    const signed = blocksOfDetails(detailsOfBlocks(asObjects(message.content)), note);
    note(signed.length > 0 ? "kept only the signed blocks of earlier reasoning" : UNSIGNED_REASONING);
    return rest.length > 0 ? [{ ...message, content: [...signed, ...rest] }] : [];
  });
}

function hasForeignReasoning({ content }: JsonObject): boolean {
  return asObjects(content).some((block) => isThinkingBlock(block) && !isSignedByProvider(block));
}

/** Other models often follow their reasoning with a bare line break, which Anthropic rejects as a text block. */
function isBlank(block: unknown): boolean {
  const { type, text } = asObject(block);
  return type === "text" && asString(text)?.trim() === "";
}

import { asObject, asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import type { ChatCompletion } from "../../hub.ts";
import { tokenCountsOf } from "../../openai-chat/usage.ts";
import { readArguments } from "../../translation/conversation.ts";
import { packReasoning, reasoningTextOf, textInDetails } from "../../translation/reasoning.ts";
import { fromTokenCounts } from "../usage.ts";
import { callPiecesOf, messageHead, noteUntranslated, signatureDetail, stopFields } from "./chat-answer.ts";
import { textParts } from "./content.ts";

export function fromChatCompletion(completion: ChatCompletion, context: AnswerContext): JsonObject {
  const [choice] = completion.choices;
  const message = asObject(choice?.message);
  const calls = callPiecesOf(message, context);
  const signatures = calls.flatMap(({ id, signature }) => (signature ? [signatureDetail(id, signature)] : []));
  const reasoning = reasoningTextOf(message) || textInDetails(message);
  noteUntranslated(message, context);
  return {
    ...messageHead(context),
    content: [
      ...reasoningBlocks(reasoning, [...asObjects(message.reasoning_details), ...signatures]),
      ...textParts(message.content),
      ...calls.map(({ id, name, arguments: text }) => ({
        type: "tool_use",
        id,
        name,
        input: readArguments(text, context.note).input,
      })),
    ],
    ...stopFields(choice?.finish_reason, calls.length > 0, asString(message.refusal) ?? ""),
    usage: fromTokenCounts(tokenCountsOf(completion)),
  };
}

function reasoningBlocks(thinking: string, details: JsonObject[]): JsonObject[] {
  if (thinking) return [{ type: "thinking", thinking, signature: packReasoning(details) }];
  return details.length > 0 ? [{ type: "redacted_thinking", data: packReasoning(details) }] : [];
}

import { asObject, asObjects, asString, type JsonObject, own } from "../../../lib/json.ts";
import { camelFields } from "../../../lib/proto-json.ts";
import type { AnswerContext } from "../../adapter.ts";
import { callPiecesOf, signatureDetail } from "../../anthropic/inbound/chat-answer.ts";
import type { ChatCompletion } from "../../hub.ts";
import { tokenCountsOf } from "../../openai-chat/usage.ts";
import { readArguments } from "../../translation/conversation.ts";
import { reasoningTextOf, textInDetails } from "../../translation/reasoning.ts";
import { noteDropped } from "../../translation/refusal.ts";
import { toUsageMetadata } from "../usage.ts";
import { packSignature } from "./signatures.ts";

const CUT_SHORT: Record<string, string> = {
  length: "MAX_TOKENS",
  max_tokens: "MAX_TOKENS",
  model_length: "MAX_TOKENS",
  model_context_window_exceeded: "MAX_TOKENS",
  content_filter: "SAFETY",
  sensitive: "SAFETY",
  refusal: "SAFETY",
};

export function fromChatCompletion(completion: ChatCompletion, context: AnswerContext): JsonObject {
  return finishedAnswer(completion, context, (message) => [
    ...thoughtParts(reasoningTextOf(message) || textInDetails(message), context),
    ...spokenParts(message),
  ]);
}

/** The end of an answer, after whatever `opening` gives: all of a whole answer's words, and none of a stream's. */
export function finishedAnswer(
  completion: ChatCompletion,
  context: AnswerContext,
  opening: (message: JsonObject) => JsonObject[],
): JsonObject {
  const candidates = completion.choices.map(({ index, message: given, finish_reason }) => {
    const message = asObject(given);
    const parts = withClosingParts(opening(message), message, context);
    const finishReason = own(CUT_SHORT, asString(finish_reason)?.toLowerCase() ?? "") ?? "STOP";
    const refused = asString(message.refusal) && { finishReason: "SAFETY", finishMessage: message.refusal };
    return { ...candidate(index, parts), finishReason, ...refused };
  });
  const counts = tokenCountsOf(completion);
  return { candidates, usageMetadata: counts && toUsageMetadata(counts), ...answerNames(completion.model, context) };
}

export function candidate(index: number, parts: JsonObject[]): JsonObject {
  return { content: { role: "model", parts }, index };
}

export function answerNames(providerModel: unknown, { id, model }: AnswerContext): JsonObject {
  return { modelVersion: asString(providerModel) || model, responseId: id };
}

/** Gemini shows its thoughts only on request, and a client that did not ask may take them for the answer. */
export function thoughtParts(text: string, { request }: AnswerContext): JsonObject[] {
  if (!text) return [];
  const { thinkingConfig } = camelFields(camelFields(request).generationConfig);
  return camelFields(thinkingConfig).includeThoughts === true ? [{ text, thought: true }] : [];
}

/** Of a message or a delta. */
export function spokenParts({ content }: JsonObject): JsonObject[] {
  return asString(content) ? [{ text: content }] : [];
}

/** Adds what is known only at the end. As Gemini does it, the first call is signed, or else the last part. */
function withClosingParts(opening: JsonObject[], message: JsonObject, context: AnswerContext): JsonObject[] {
  const { annotations, audio, content_parts } = message;
  noteDropped({ annotations, audio, content_parts }, context.note);
  const pieces = callPiecesOf(message, context);
  const calls = pieces.map(({ id, name, arguments: text }) => ({
    functionCall: { id, name, args: readArguments(text, context.note).input },
  }));
  const parts: JsonObject[] = [...opening, ...asObjects(message.images).flatMap(imageParts), ...calls];
  // The SDK's chats forget a turn that has no parts.
  if (parts.length === 0) parts.push({ text: "" });

  const signatures = pieces.flatMap(({ id, signature }) => (signature ? [signatureDetail(id, signature)] : []));
  const details = [...asObjects(message.reasoning_details), ...signatures];
  const text = calls.length > 0 && details.length === 0 ? reasoningTextOf(message) : "";
  if (details.length === 0 && !text) return parts;
  const at = parts.length - Math.max(1, calls.length);
  return parts.with(at, { ...parts[at], thoughtSignature: packSignature({ details, text: text || undefined }) });
}

function imageParts({ image_url }: JsonObject): JsonObject[] {
  const url = asString(asObject(image_url).url) ?? "";
  const [header, mimeType] = /^data:([^;,]{1,128});base64,/.exec(url) ?? [];
  if (header) return [{ inlineData: { mimeType, data: url.slice(header.length) } }];
  return url ? [{ fileData: { fileUri: url } }] : [];
}

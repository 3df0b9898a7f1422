import { asNumber, asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import type { ChatCompletion, ChatDelta, ChatMessage, ToolCall } from "../../hub.ts";
import { unreadableAnswer } from "../../provider-error.ts";
import { type AnswerHead, answerHead, chatCompletion } from "../../translation/answer.ts";
import { finishReasonOf } from "../ending.ts";
import { isToolCall } from "../events.ts";
import { toChatUsage } from "../usage.ts";
import { OutputReader } from "./output-reader.ts";
import { repairItem } from "./repair.ts";

export function headOf(response: JsonObject, context: AnswerContext): AnswerHead {
  const head = answerHead(context, asString(response.id), asString(response.model));
  return { ...head, created: Math.floor(asNumber(response.created_at) ?? head.created) };
}

export function toChatCompletion(body: JsonObject, context: AnswerContext): ChatCompletion {
  if (!Array.isArray(body.output)) throw unreadableAnswer("an answer with no output", body);
  const head = headOf(body, context);
  if (body.status === "queued" || body.status === "in_progress") {
    if (context.request.background !== true) throw unreadableAnswer("an answer that is not finished", body);
    return { ...head, object: "chat.completion", choices: [] };
  }

  const items = asObjects(body.output);
  for (const [index, item] of items.entries()) repairItem(item, index, true, context);
  const reader = new OutputReader(context.model);
  const deltas = [...items.flatMap((item, at) => (isToolCall(item) ? [] : reader.item(at, item))), ...reader.end()];
  const joined = (field: keyof ChatDelta): string => deltas.map((delta) => delta[field] ?? "").join("");
  const calls = items.filter(isToolCall).map(toolCallOf);
  const message: ChatMessage = {
    role: "assistant",
    content: joined("content") || null,
    refusal: joined("refusal") || null,
    reasoning_content: joined("reasoning_content") || undefined,
    reasoning_details: deltas.at(-1)?.reasoning_details,
    tool_calls: calls.length > 0 ? calls : undefined,
  };
  return chatCompletion(head, message, finishReasonOf(body, calls.length > 0), toChatUsage(body));
}

function toolCallOf(item: JsonObject): ToolCall {
  const id = String(item.call_id);
  const name = asString(item.name) ?? "";
  return item.type === "custom_tool_call"
    ? { id, type: "custom", custom: { name, input: asString(item.input) ?? "" } }
    : { id, type: "function", function: { name, arguments: asString(item.arguments) || "{}" } };
}

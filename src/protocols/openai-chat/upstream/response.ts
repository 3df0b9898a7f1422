import { asObjects, isObject, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import { type ChatChunk, type ChatCompletion, type ChatDelta, toolCallId } from "../../hub.ts";
import { unreadableAnswer } from "../../provider-error.ts";
import { repairMessage, repairToolCall } from "./repair.ts";

/** Mends, in place, whatever in a whole answer would break the official SDK. */
export function repairCompletion(body: JsonObject, { id, note }: AnswerContext): ChatCompletion {
  const choices = asObjects(body.choices);
  if (choices.length === 0) throw unreadableAnswer("an answer with no choices", body);

  let callCount = 0;
  for (const [position, choice] of choices.entries()) {
    const message = choice.message;
    if (!isObject(message)) throw unreadableAnswer("a choice with no message", body);
    if (typeof choice.index !== "number") {
      choice.index = position;
      note("choice: index added");
    }
    if (!message.role) {
      message.role = "assistant";
      note("role added");
    }
    repairMessage(message, note);

    const calls = asObjects(message.tool_calls);
    for (const call of calls) {
      repairToolCall(call, toolCallId(id, callCount++), note);
      if (isObject(call.function) && !call.function.arguments) {
        call.function.arguments = "{}";
        note("tool call: empty arguments written as {}");
      }
    }
    if (!choice.finish_reason) {
      choice.finish_reason = calls.length > 0 ? "tool_calls" : "stop";
      note("finish reason added");
    }
  }
  return body as unknown as ChatCompletion;
}

/** The chunks that stream a whole answer: its messages, its finish reasons, then its usage. */
export function chunksOf({ choices, usage, ...head }: ChatCompletion): ChatChunk[] {
  const base = { ...head, object: "chat.completion.chunk" as const };
  const messages = choices.map(({ index, logprobs, message }) => {
    const tool_calls = message.tool_calls?.map((call, position) => ({ ...call, index: position }));
    return { index, logprobs, delta: { ...message, tool_calls } as ChatDelta, finish_reason: null };
  });
  const finishes = choices.map(({ index, finish_reason }) => ({ index, delta: {}, finish_reason }));
  return [
    { ...base, choices: messages },
    { ...base, choices: finishes },
    ...(usage ? [{ ...base, choices: [], usage }] : []),
  ];
}

// Repairs shared by whole and streamed answers. Each mends its argument in place and reports what it did.
import { asString, isObject, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import { toolCallId } from "../../hub.ts";
import { isToolCall } from "../events.ts";

/** Mends the output item at `index`. Until it is finished, empty arguments are not yet a fault. */
export function repairItem(item: JsonObject, index: number, isFinished: boolean, { id, note }: AnswerContext): void {
  if (item.type === "message" && !Array.isArray(item.content)) {
    const text = asString(item.content);
    item.content = text ? [{ type: "output_text", text, annotations: [] }] : [];
    note("message: content written as a list");
  }
  if (item.type === "reasoning" && !isFinished && !Array.isArray(item.summary)) {
    item.summary = [];
    note("reasoning: summary added");
  }
  if (isToolCall(item) && !item.call_id) {
    item.call_id = toolCallId(id, index);
    note("tool call: id added");
  }
  if (item.type !== "function_call") return;
  if (isObject(item.arguments)) {
    item.arguments = JSON.stringify(item.arguments);
    note("tool call: arguments object written as text");
  } else if (isFinished && !item.arguments && item.status !== "incomplete") {
    item.arguments = "{}";
    note("tool call: empty arguments written as {}");
  }
}

// Repairs shared by whole and streamed answers. Each mends its argument in place and reports what it did.
import { asObjects, asString, isObject, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { providerError } from "../../provider-error.ts";

/** Finish reasons that report a failure rather than an ending. */
const FAILED_FINISHES = ["error", "network_error"];

/** Providers, OpenRouter above all, report errors under HTTP 200: at the top level or inside a choice. */
export function throwIfError(body: JsonObject): void {
  if (body.error || body.object === "error") throw providerError(body);
  for (const choice of asObjects(body.choices)) {
    if (choice.error) throw providerError({ ...body, error: choice.error });
    if (FAILED_FINISHES.includes(choice.finish_reason as string)) {
      const message = `The provider stopped with finish reason ${choice.finish_reason}.`;
      throw providerError({ ...body, error: { message } });
    }
  }
}

/** Mends a message or a delta. */
export function repairMessage(message: JsonObject, repaired: Note): void {
  if (Array.isArray(message.content)) {
    const parts = asObjects(message.content);
    const thinking = parts.map((part) => asString(part.thinking) ?? textOf(asObjects(part.thinking))).join("");
    const others = parts.filter((part) => part.type !== "text" && part.type !== "thinking");
    message.content = textOf(parts);
    if (thinking) message.reasoning_content = thinking;
    if (others.length > 0) message.content_parts = others;
    repaired("content: array joined into text");
  }
  if (isObject(message.function_call) && !message.function_call.name && !message.function_call.arguments) {
    delete message.function_call;
    repaired("function_call: blank placeholder removed");
  }
}

function textOf(parts: JsonObject[]): string {
  return parts.map((part) => (part.type === "text" ? (asString(part.text) ?? "") : "")).join("");
}

/** Mends a whole tool call, or the first delta of one. */
export function repairToolCall(call: JsonObject, fallbackId: string, repaired: Note): void {
  if (!call.id) {
    call.id = fallbackId;
    repaired("tool call: id added");
  }
  if (!call.type) {
    call.type = call.custom ? "custom" : "function";
    repaired("tool call: type added");
  }
  if (isObject(call.function) && isObject(call.function.arguments)) {
    call.function.arguments = JSON.stringify(call.function.arguments);
    repaired("tool call: arguments object written as text");
  }
}

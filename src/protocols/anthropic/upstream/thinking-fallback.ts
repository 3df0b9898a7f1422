import { asObject, asObjects, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { isThinkingBlock } from "../thinking-blocks.ts";

/**
 * Manual thinking cannot go on with a turn whose signed thinking is missing, because the client dropped it or another
 * provider began the turn. Such a call is made without thinking. Adaptive thinking has no such rule.
 */
export function keepThinkingValid(body: JsonObject, note: Note): JsonObject {
  if (asObject(body.thinking).type !== "enabled" || !continuesUnsignedTurn(asObjects(body.messages))) return body;
  note("turned thinking off: the turn in progress has no signed thinking block");
  return withoutThinking(body);
}

export function withoutThinking(body: JsonObject): JsonObject {
  const fallback = { ...body, thinking: { type: "disabled" } };

  // The edit that clears old thinking is itself rejected once thinking is off.
  const management = asObject(body.context_management);
  const edits = asObjects(management.edits);
  const kept = edits.filter(({ type }) => !String(type).startsWith("clear_thinking"));
  return kept.length === edits.length ? fallback : { ...fallback, context_management: { ...management, edits: kept } };
}

/** A turn runs from the last user message that is not a tool result. */
function continuesUnsignedTurn(messages: JsonObject[]): boolean {
  const start = messages.findLastIndex(
    ({ role, content }) => role === "user" && !asObjects(content).some(({ type }) => type === "tool_result"),
  );
  const answers = messages.slice(start + 1).filter(({ role }) => role === "assistant");
  return answers.length > 0 && !answers.some(({ content }) => asObjects(content).some(isThinkingBlock));
}

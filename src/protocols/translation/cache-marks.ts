// Claude caches a prompt only as far as a block that is marked with `cache_control`.
import { asArray, asObject, asObjects, isObject, type JsonObject } from "../../lib/json.ts";

const MARK = { type: "ephemeral" };
const UNMARKABLE: unknown[] = ["thinking", "redacted_thinking"];

/** Looks only where a mark can stand, since a schema or a tool's input may have a property of that name. */
export function hasCacheMarks(holder: unknown): boolean {
  if (!isObject(holder)) return false;
  const { cache_control, tools, system, messages, content, tool_calls } = holder;
  const lists = [tools, system, messages, content, tool_calls];
  return isObject(cache_control) || lists.some((list) => asArray(list).some(hasCacheMarks));
}

/** Only a block can be marked. All text takes that form, so that it is the same once the mark has moved on. */
export function inBlocks(message: JsonObject): JsonObject {
  const { content } = message;
  return typeof content === "string" && content ? { ...message, content: [{ type: "text", text: content }] } : message;
}

export function withLastMarked(blocks: unknown, takesMark: (block: JsonObject) => boolean = canBeMarked): unknown {
  if (!Array.isArray(blocks)) return blocks;
  const index = blocks.findLastIndex((block) => isObject(block) && takesMark(block));
  return index === -1 ? blocks : blocks.with(index, { ...asObject(blocks[index]), cache_control: MARK });
}

function canBeMarked({ type, text }: JsonObject): boolean {
  return !UNMARKABLE.includes(type) && text !== "";
}

/**
 * Marks where this request ends, for the next to read, and where the one before it ended. Claude looks for an earlier
 * entry only 20 blocks back from a mark, and one round of parallel tool calls can be longer than that.
 */
export function withTurnsMarked(messages: JsonObject[], takesMark = canBeMarked): JsonObject[] {
  const marked = messages.map(inBlocks);
  let wanted = 2;
  let isAtEnd = true;
  for (let index = marked.length - 1; index >= 0 && wanted > 0; index--) {
    const message = marked[index] as JsonObject;
    if (message.role === "assistant") isAtEnd = true;
    else if (isAtEnd && asObjects(message.content).some(takesMark)) {
      marked[index] = { ...message, content: withLastMarked(message.content, takesMark) };
      isAtEnd = false;
      wanted--;
    }
  }
  return marked;
}

/** Whether a chat request is likely to be continued. Writing to the cache costs extra, which one call never wins back. */
export function isConversation({ messages, tools, tool_choice, prompt_cache_key }: JsonObject): boolean {
  // A last assistant message is a prefill, and a forced tool is a way to ask for structured output.
  const hasHistory = asObjects(messages).some(({ role }, index, all) => role === "assistant" && index < all.length - 1);
  const isForced = tool_choice === "required" || isObject(tool_choice);
  return hasHistory || Boolean(prompt_cache_key) || (asArray(tools).length > 0 && !isForced);
}

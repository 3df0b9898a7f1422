import { isObject, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import type { Turn } from "../../translation/conversation.ts";
import { untranslatable } from "../../translation/refusal.ts";
import { blocksOfDetails, isThinkingBlock, UNSIGNED_REASONING } from "../thinking-blocks.ts";
import { blocksOfParts, textBlocksOfParts } from "./content.ts";
import { fitToolIds } from "./tool-ids.ts";

type Message = { role: "user" | "assistant"; content: JsonObject[] };

/** Turns a chat history into system blocks and messages whose roles alternate. */
export function writeMessages(turns: Turn[], note: Note): { system: JsonObject[]; messages: JsonObject[] } {
  const system: JsonObject[] = [];
  const messages: Message[] = [];
  let hasAnswer = false;
  for (const turn of turns) {
    hasAnswer ||= turn.role === "assistant";
    if (turn.role === "system" && !hasAnswer) {
      if (messages.length > 0) note("moved a system message of the first turn to the system prompt");
      for (const block of textBlocksOfParts(turn.parts, note)) system.push(block);
      continue;
    }
    const role = turn.role === "assistant" ? "assistant" : "user";
    const content = blocksOfTurn(turn, note);
    const last = messages.at(-1);
    if (content.length === 0) note("dropped an empty message");
    else if (last?.role !== role) messages.push({ role, content });
    else for (const block of content) last.content.push(block);
  }

  const last = messages.at(-1);
  if (!last || (last.role === "assistant" && turns.at(-1)?.role !== "assistant")) {
    untranslatable("messages", "Anthropic needs a user message that is not empty.");
  }
  if (last.role === "assistant") trimPrefill(last, note);
  return { system, messages: fitToolIds(messages.map(inRequiredOrder), note) };
}

function blocksOfTurn(turn: Turn, note: Note): JsonObject[] {
  switch (turn.role) {
    case "user":
      return blocksOfParts(turn.parts, note);
    case "system":
      // Moving it to the top would change the prefix that the cache and the thinking signatures depend on.
      note("sent a system message in mid-conversation as user text");
      return textBlocksOfParts(turn.parts, note);
    case "tool": {
      // A cache breakpoint belongs on the result, not inside it.
      const said = blocksOfParts(turn.parts, note).map(({ cache_control: _lifted, ...block }) => block);
      // Anthropic takes nothing beside references, and the text would only name the same tools.
      const blocks = turn.references?.map((tool_name) => ({ type: "tool_reference", tool_name })) ?? said;
      return [
        {
          type: "tool_result",
          tool_use_id: turn.callId,
          content: blocks.length > 0 ? blocks : turn.isError ? "Error" : undefined,
          is_error: turn.isError || undefined,
          cache_control: turn.parts.findLast((part) => part.cacheControl)?.cacheControl,
        },
      ];
    }
    case "assistant": {
      const calls = turn.toolCalls.map(({ id, name, input, original: { cache_control } }) => ({
        type: "tool_use",
        id,
        name,
        input,
        cache_control: isObject(cache_control) ? cache_control : undefined,
      }));
      const said = [...textBlocksOfParts(turn.parts, note), ...calls];
      const thinking = blocksOfDetails(turn.reasoningDetails, note);
      if (turn.reasoning && thinking.length === 0) note(UNSIGNED_REASONING);
      // A message may not end in thinking.
      return said.length > 0 ? [...thinking, ...said] : [];
    }
  }
}

/** Thinking must open an assistant message, and tool results a user message. */
function inRequiredOrder({ role, content }: Message): Message {
  const leads = (block: JsonObject): boolean => isThinkingBlock(block) || block.type === "tool_result";
  return { role, content: [...content.filter(leads), ...content.filter((block) => !leads(block))] };
}

function trimPrefill({ content }: Message, note: Note): void {
  const block = content.at(-1);
  if (typeof block?.text !== "string" || block.text === block.text.trimEnd()) return;
  block.text = block.text.trimEnd();
  note("trimmed white space from the end of the prefill");
}

import { isObject, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import { nameInNote, untranslatable } from "../../translation/refusal.ts";
import { detailsOfBlocks, isThinkingBlock, thinkingTextOf } from "../thinking-blocks.ts";
import {
  chatContent,
  joinedTexts,
  type Located,
  nestedParts,
  partsOf,
  readBlocks,
  stringIn,
  textParts,
  withBreakpoint,
} from "./content.ts";
import { namesLoadedBy } from "./loaded-tools.ts";

type Messages = ChatRequest["messages"];

const BILLING_LINE = /^x-anthropic-billing-header:.*\n*/;

/** `loaded` names the tools that were not there from the start. */
export function toChatMessages(body: JsonObject, loaded: ReadonlySet<string>, note: Note): Messages {
  const loading = (message: Messages[number], from: Located[]): Messages[number] => {
    const loaded_tools = namesLoadedBy(from.map(({ block }) => block)).filter((name) => loaded.has(name));
    return loaded_tools.length > 0 ? { ...message, loaded_tools } : message;
  };
  const prompt = readBlocks(body.system ?? [], "system").map((block) => withoutBillingLine(block, note));
  const messages = joinRuns(body.messages as Messages).flatMap(({ role, blocks }) => {
    if (role === "assistant") return assistantMessage(blocks, note);
    // Chat wants the results directly after their calls, ahead of whatever else the user says.
    const results = blocks.filter(({ block }) => block.type === "tool_result");
    const others = blocks.filter(({ block }) => block.type !== "tool_result");
    return [
      ...results.map((result) => loading(toolMessage(result, note), [result])),
      ...plainMessage(role, others, note).map((message) => loading(message, others)),
    ];
  });
  if (messages.length === 0) untranslatable("messages", "Expected a message that is not empty.");
  return [...plainMessage("system", prompt, note), ...messages];
}

/** Claude Code's line for Anthropic differs between conversations. Elsewhere it would open the prompt, and spoil the cache. */
function withoutBillingLine({ block, path }: Located, note: Note): Located {
  if (typeof block.text !== "string" || !BILLING_LINE.test(block.text)) return { block, path };
  note("dropped the x-anthropic-billing-header line");
  return { block: { ...block, text: block.text.replace(BILLING_LINE, "") }, path };
}

/** Anthropic reads messages of one role in a row as a single turn. */
function joinRuns(messages: Messages): { role: string; blocks: Located[] }[] {
  const runs: { role: string; blocks: Located[] }[] = [];
  for (const [index, { role, content }] of messages.entries()) {
    const path = `messages[${index}]`;
    if (role !== "user" && role !== "assistant" && role !== "system") {
      untranslatable(`${path}.role`, "Expected user, assistant or system.");
    }
    const blocks = readBlocks(content, `${path}.content`);
    const last = runs.at(-1);
    if (last?.role !== role) runs.push({ role, blocks });
    else for (const block of blocks) last.blocks.push(block);
  }
  return runs;
}

function plainMessage(role: string, blocks: Located[], note: Note): Messages {
  const parts = blocks.flatMap((block) => partsOf(block, note));
  return parts.length > 0 ? [{ role, content: chatContent(parts) }] : [];
}

function toolMessage(result: Located, note: Note): Messages[number] {
  return {
    role: "tool",
    tool_call_id: stringIn(result, "tool_use_id"),
    content: chatContent(withBreakpoint(joinedTexts(nestedParts(result, note)), result.block.cache_control)),
    ...(result.block.is_error === true && { is_error: true }),
  };
}

function assistantMessage(located: Located[], note: Note): Messages {
  let text = "";
  const calls: JsonObject[] = [];
  for (const item of located) {
    const { type, content, citations } = item.block;
    if (type === "text") text += stringIn(item, "text");
    else if (type === "tool_use") calls.push(toolCall(item));
    // The summary stands for history that the client may no longer send.
    else if (type === "compaction" && typeof content === "string") text += `${content}\n\n`;
    else if (!isThinkingBlock(item.block)) note(`dropped earlier blocks of type ${nameInNote(type)}`);
    if (Array.isArray(citations) && citations.length > 0) note("dropped citations");
  }
  if (!text && calls.length === 0) {
    note("dropped an assistant message with no text or tool call");
    return [];
  }

  const blocks = located.map(({ block }) => block);
  const breakpoint = blocks.findLast((block) => block.cache_control)?.cache_control;
  if (breakpoint && !text) note("dropped cache_control on a tool call");
  const reasoning = thinkingTextOf(blocks);
  const details = detailsOfBlocks(blocks);
  return [
    {
      role: "assistant",
      content: text ? chatContent(withBreakpoint(textParts(text), breakpoint)) : null,
      ...(calls.length > 0 && { tool_calls: calls }),
      ...(reasoning && { reasoning_content: reasoning }),
      ...(details.length > 0 && { reasoning_details: details }),
    },
  ];
}

function toolCall(call: Located): JsonObject {
  const input = call.block.input || {};
  if (!isObject(input)) untranslatable(`${call.path}.input`, "Expected an object.");
  return {
    id: stringIn(call, "id"),
    type: "function",
    function: { name: stringIn(call, "name"), arguments: JSON.stringify(input) },
  };
}

import type OpenAI from "openai";
import type { JsonObject } from "../../../lib/json.ts";
import type { RequestContext } from "../../adapter.ts";
import type { Conversation, Tool, Turn } from "../../translation/conversation.ts";
import { toolsLoadedInPlace } from "../../translation/loaded-tools.ts";
import { type Part, toDataUri } from "../../translation/parts.ts";
import { untranslatable } from "../../translation/refusal.ts";
import { fitCallId } from "../ids.ts";
import { itemsOfDetails } from "../reasoning.ts";

/** `additional_tools` items came with GPT-5.4. */
const TAKES_ADDED_TOOLS = /^gpt-(5\.([4-9]|\d\d)|[6-9])(?!.*(nano|chat))/;

/** The input items for `turns`, and the tools that are left for `tools` because no item gives them. */
export function writeInput(
  conversation: Conversation,
  turns: Turn[],
  context: RequestContext,
): { input: JsonObject[]; tools: Tool[] } {
  const canLoad = TAKES_ADDED_TOOLS.test(context.model);
  const loaded = toolsLoadedInPlace({ ...conversation, turns }, () => canLoad, context.note);
  const waiting: Tool[] = [];
  const input = turns.flatMap((turn, index) => {
    const items = itemsOfTurn(turn, context);
    for (const tool of loaded.get(turn) ?? []) waiting.push(tool);
    // The results of parallel calls stay together.
    if (waiting.length === 0 || turns[index + 1]?.role === "tool") return items;
    return [...items, { type: "additional_tools", role: "developer", tools: waiting.splice(0).map(functionTool) }];
  });
  const given = new Set([...loaded.values()].flat());
  return { input, tools: conversation.tools.filter((tool) => !given.has(tool)) };
}

export function functionTool({ name, description, parameters, strict }: Tool): OpenAI.Responses.FunctionTool {
  // Unlike chat completions, this protocol is strict unless it is told not to be.
  return { type: "function", name, description, parameters, strict: strict ?? false };
}

function itemsOfTurn(turn: Turn, context: RequestContext): JsonObject[] {
  switch (turn.role) {
    case "assistant":
      return assistantItems(turn, context);
    case "tool": {
      if (turn.isError) context.note("dropped messages[].is_error");
      const isText = turn.parts.every((part) => part.type === "text" && !part.breakpoint);
      const output = isText ? textOf(turn.parts) : turn.parts.map(inputPart);
      return [{ type: "function_call_output", call_id: fitCallId(turn.callId, context.note), output }];
    }
    default:
      return [{ type: "message", role: turn.role, content: turn.parts.length > 0 ? turn.parts.map(inputPart) : "" }];
  }
}

export function textOf(parts: Part[]): string {
  return parts
    .map((part) => (part.type === "text" ? part.text : untranslatable(part.path, "Only text can go here.")))
    .join("\n\n");
}

/** Messages and calls go without item ids: with one, OpenAI demands the reasoning item that came before it. */
function assistantItems(turn: Turn & { role: "assistant" }, context: RequestContext): JsonObject[] {
  const text = textOf(turn.parts);
  if (turn.parts.some((part) => part.breakpoint)) context.note("dropped prompt_cache_breakpoint");
  const said = [
    ...(text ? [{ type: "message", role: "assistant", content: text }] : []),
    ...turn.toolCalls.map((call) => ({
      type: "function_call",
      call_id: fitCallId(call.id, context.note),
      name: call.name,
      arguments: call.arguments,
    })),
  ];
  // Reasoning that nothing follows is rejected.
  const isReplayable = said.length > 0 && turn.reasoningDetails.length > 0;
  if (isReplayable) return [...itemsOfDetails(turn.reasoningDetails, context), ...said];
  if (turn.reasoning || turn.reasoningDetails.length > 0) context.note("dropped reasoning that cannot be replayed");
  return said;
}

function inputPart(part: Part): JsonObject {
  return { ...contentOf(part), prompt_cache_breakpoint: part.breakpoint };
}

function contentOf(part: Part): OpenAI.Responses.ResponseInputContent {
  if (part.type === "text") return { type: "input_text", text: part.text };
  const { source, filename } = part;
  if (part.type === "image") {
    const detail = (part.detail ?? "auto") as OpenAI.Responses.ResponseInputImage["detail"];
    if (source.type === "file") return { type: "input_image", file_id: source.id, detail };
    return { type: "input_image", image_url: source.type === "url" ? source.url : toDataUri(source), detail };
  }
  if (part.type !== "file") untranslatable(part.path, `The Responses protocol takes no ${part.type}.`);
  if (source.type === "file") return { type: "input_file", file_id: source.id };
  if (source.type === "url") return { type: "input_file", file_url: source.url };
  // Inline data is rejected without a name.
  const fallbackName = source.mediaType.startsWith("text/") ? "document.txt" : "document.pdf";
  return { type: "input_file", filename: filename || fallbackName, file_data: toDataUri(source) };
}

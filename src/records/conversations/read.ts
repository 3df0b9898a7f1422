// Reads stored bodies of any caller protocol into one shape. Their block types do not clash, so one reader serves all,
// and whatever it does not know is kept as JSON.

import { asArray, asObject, asString, asText, isObject, type JsonObject } from "../../lib/json.ts";
import { contentsOf, geminiPartsOf, geminiRequestOf, messageOfCandidate, messageOfContent } from "./gemini.ts";
import { otherAnswerOf, otherPromptOf } from "./read-other.ts";

export type Part =
  | { kind: "text" | "reasoning" | "refusal"; text: string }
  | { kind: "media"; source: string }
  | { kind: "call"; id: string; name: string; input: unknown }
  | { kind: "result"; id: string; parts: Part[]; isError: boolean }
  | { kind: "other"; label: string; value: unknown };

export interface Message {
  role: string;
  parts: Part[];
}

const HIDDEN_REASONING: Part = { kind: "reasoning", text: "(encrypted by the provider)" };

function textPart(kind: "text" | "reasoning" | "refusal", text: unknown): Part[] {
  return typeof text === "string" && text !== "" ? [{ kind, text }] : [];
}

function callPart(id: unknown, { name, type, arguments: text, input }: JsonObject): Part {
  return { kind: "call", id: asText(id), name: asText(name ?? type), input: text ?? input ?? {} };
}

function resultPart(id: unknown, content: unknown, isError?: unknown): Part {
  return { kind: "result", id: asText(id), parts: partsOf(content), isError: isError === true };
}

function mediaSourceOf(block: JsonObject): string | undefined {
  const { url, data, file_data, file_url } = asObject(block.source ?? block.input_audio ?? block.file ?? block);
  return asString(
    asObject(block.image_url).url ?? block.image_url ?? block.result ?? url ?? data ?? file_data ?? file_url,
  );
}

function reasoningOf({ content, summary, encrypted_content }: JsonObject): Part[] {
  const pieces = asArray(content).length > 0 ? asArray(content) : asArray(summary);
  const parts = textPart("reasoning", pieces.map((piece) => asText(asObject(piece).text)).join("\n\n"));
  return parts.length === 0 && encrypted_content ? [HIDDEN_REASONING] : parts;
}

function partsOfBlock(value: unknown): Part[] {
  if (!isObject(value)) return textPart("text", asText(value));
  const type = asString(value.type) ?? "data";
  if (/^(input_|output_)?text$/.test(type) && typeof value.text === "string") return textPart("text", value.text);
  if (type === "refusal") return textPart("refusal", value.refusal);
  if (type === "thinking" && typeof value.thinking === "string") return textPart("reasoning", value.thinking);
  if (type === "redacted_thinking") return [HIDDEN_REASONING];
  if (type === "reasoning") return reasoningOf(value);
  if (/tool_use$|^(function|custom_tool)_call$/.test(type)) return [callPart(value.call_id ?? value.id, value)];
  if (type.endsWith("tool_result")) return [resultPart(value.tool_use_id, value.content, value.is_error)];
  if (type.endsWith("_call_output")) return [resultPart(value.call_id, value.output)];
  const source = /image|audio|file|document/.test(type) && mediaSourceOf(value);
  return [source ? { kind: "media", source } : { kind: "other", label: type, value }];
}

function partsOf(content: unknown): Part[] {
  return [content ?? []].flat().flatMap(partsOfBlock);
}

/** A chat or Anthropic message, a Responses item or a Gemini content. */
function messageOf(value: unknown): Message {
  const item = asObject(value);
  if (item.parts && item.content === undefined) return messageOfContent(item);
  const role = asString(item.role);
  if (!role) {
    const type = asString(item.type);
    // What one of Codex's agents says to another.
    if (type === "agent_message") return { role: "user", parts: partsOf(item.content) };
    if (type === "additional_tools") return { role: "system", parts: partsOfBlock(value) };
    return { role: type?.endsWith("_output") ? "tool" : type ? "assistant" : "user", parts: partsOfBlock(value) };
  }
  if (role === "tool" || role === "function") {
    return { role: "tool", parts: [resultPart(item.tool_call_id ?? item.name, item.content, item.is_error)] };
  }
  const details = asArray(item.reasoning_details).map(asObject);
  const detailed = details.map(({ text, summary }) => asText(text ?? summary)).join("");
  const calls = asArray(item.tool_calls).map(asObject);
  const parts = [
    ...textPart("reasoning", item.reasoning_content || item.reasoning || detailed),
    ...partsOf(item.content),
    ...textPart("refusal", item.refusal),
    ...[...textPart("text", asObject(item.audio).data), ...textPart("text", asObject(item.audio).transcript)],
    ...partsOf(item.images),
    ...calls.map((call) => callPart(call.id, asObject(call.function ?? call.custom))),
    ...(isObject(item.function_call) ? [callPart("", item.function_call)] : []),
  ];
  // Anthropic's tool results come in a user's message.
  return { role: parts.length > 0 && parts.every(({ kind }) => kind === "result") ? "tool" : role, parts };
}

/** One turn of the assistant may be several items of the Responses protocol, or a Gemini stream's pieces. */
export function messagesOf(items: unknown[]): Message[] {
  const joined: Message[] = [];
  for (const item of items) {
    const [last, message] = [joined.at(-1), messageOf(item)];
    if (last?.role !== "assistant" || message.role !== "assistant") joined.push(message);
    else for (const part of message.parts) append(last.parts, part, asObject(item).role === "model");
  }
  return joined;
}

function append(parts: Part[], part: Part, isPiece: boolean): void {
  const last = parts.at(-1);
  const continues = isPiece && last?.kind === part.kind && "text" in last && "text" in part;
  if (continues) parts[parts.length - 1] = { ...last, text: last.text + part.text };
  else parts.push(part);
}

export function systemOf(body: unknown): Message[] {
  const { system, instructions } = asObject(body);
  const { systemInstruction } = geminiRequestOf(body);
  const parts = isObject(systemInstruction)
    ? geminiPartsOf(systemInstruction.parts)
    : partsOf(system ?? instructions ?? systemInstruction);
  return parts.length > 0 ? [{ role: "system", parts }] : [];
}

/** What was said in so many words: no reasoning, and nothing of tools. */
export function textsOf(parts: Part[]): string[] {
  return parts.flatMap((part) => (part.kind === "text" ? part.text : []));
}

export function promptOf(body: unknown): Message[] {
  const { messages, input } = asObject(body);
  const items = messages ?? input ?? contentsOf(body) ?? [];
  const other = asArray(items).length > 0 || typeof items === "string" ? [] : otherPromptOf(asObject(body));
  if (other.length > 0) return [{ role: "user", parts: other }];
  // An embedding's input may be one list of token numbers.
  const turns = typeof asArray(items)[0] === "number" ? [asText(items)] : [items].flat();
  return [...systemOf(body), ...messagesOf(turns)];
}

/** A choice of a legacy completion has text in place of a message. */
function completionOf(choice: unknown): unknown {
  const { text } = asObject(choice);
  return typeof text === "string" ? { role: "assistant", content: text } : choice;
}

export function answerOf(body: unknown): Message[] {
  const { choices, output, content, candidates, data, embeddings, error } = asObject(body);
  if (Array.isArray(candidates)) return candidates.map(messageOfCandidate);
  if (Array.isArray(choices))
    return choices.map((choice) => messageOf(asObject(choice).message ?? completionOf(choice)));
  if (Array.isArray(output)) return messagesOf(output);
  if (Array.isArray(content)) return [{ role: "assistant", parts: partsOf(content) }];
  if (!isObject(body) || error) return [];
  const other = otherAnswerOf(body);
  if (other.length > 0) return [{ role: "assistant", parts: other }];
  const vectors = data ?? embeddings;
  const label = Array.isArray(vectors) ? `${vectors.length} embeddings` : "result";
  return [{ role: "assistant", parts: [{ kind: "other", label, value: body }] }];
}

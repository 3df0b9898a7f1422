// A record's stored bodies, as the GenAI conventions' attributes.

import { asNumber, asObject, asString, asText, type JsonObject, tryParseJson } from "../../lib/json.ts";
import { chatSettingsOf } from "../../records/conversations/gemini.ts";
import { answerOf, type Message, type Part, promptOf } from "../../records/conversations/read.ts";
import type { Summary } from "../../records/types.ts";
import { type Attributes, double, integer } from "./attributes.ts";

/** For the prompt, and again for the answer. */
const MAX_MESSAGES_CHARS = 200_000;
const EVER_TIGHTER_CUTS = [Infinity, 20_000, 2000, 200];

/** The parts of a record, already redacted. */
export interface Content {
  request?: unknown;
  response?: unknown;
}

/** A body is whatever a caller sent. One that cannot be read must not hold up the calls behind it. */
export function contentAttributes(call: Summary, content: Content): Attributes {
  try {
    return readContent(call, content);
  } catch {
    return { "waybill.content.cut": true };
  }
}

function readContent(call: Summary, content: Content): Attributes {
  const [request, response] = [content.request, content.response].map((part) => asObject(asObject(part).body));
  const { temperature, top_p, top_k, seed, max_tokens, max_completion_tokens, max_output_tokens } = {
    ...request,
    ...chatSettingsOf(request),
  };
  const isWithheld = (asObject(content.request).changes as string[] | undefined)?.includes("withheld");
  // An embedding's numbers tell a reader nothing.
  const hasAnswer = !isWithheld && (call.operation === "chat" || call.operation === "streamChat");
  const answer = hasAnswer ? answerOf(asObject(content.response).body) : [];
  const input = messagesJson(promptOf(request), {});
  const output = messagesJson(answer, { finish_reason: call.finishReason ?? "error" });
  return {
    "gen_ai.request.temperature": double(asNumber(temperature)),
    "gen_ai.request.top_p": double(asNumber(top_p)),
    "gen_ai.request.top_k": integer(top_k),
    "gen_ai.request.seed": integer(seed),
    "gen_ai.request.max_tokens": integer(max_completion_tokens ?? max_output_tokens ?? max_tokens),
    "gen_ai.response.id": asString(response?.id ?? response?.responseId),
    "gen_ai.response.model": asString(response?.model ?? response?.modelVersion),
    "gen_ai.input.messages": input.json,
    "gen_ai.output.messages": output.json,
    "waybill.content.cut": input.isCut || output.isCut || undefined,
  };
}

/** Stays valid JSON within the limit: long texts are cut first, and then the oldest messages are left out. */
function messagesJson(messages: Message[], fields: JsonObject): { json?: string; isCut: boolean } {
  if (messages.length === 0) return { isCut: false };
  const write = (kept: Message[], maxLength: number): string =>
    JSON.stringify(
      kept.map(({ role, parts }) => ({ role, parts: parts.map(partOf), ...fields })),
      (_name, value: unknown) =>
        typeof value === "string" && value.length > maxLength ? `${value.slice(0, maxLength).toWellFormed()}…` : value,
    );
  for (const maxLength of EVER_TIGHTER_CUTS) {
    const json = write(messages, maxLength);
    if (json.length <= MAX_MESSAGES_CHARS) return { json, isCut: maxLength < Infinity };
  }
  for (let count = messages.length >> 1; count > 0; count >>= 1) {
    const json = write(messages.slice(-count), Math.min(...EVER_TIGHTER_CUTS));
    if (json.length <= MAX_MESSAGES_CHARS) return { json, isCut: true };
  }
  return { isCut: true };
}

function partOf(part: Part): JsonObject {
  switch (part.kind) {
    case "call": {
      const parsed = typeof part.input === "string" ? tryParseJson(part.input) : undefined;
      return { type: "tool_call", id: part.id, name: part.name, arguments: parsed ?? part.input };
    }
    case "result": {
      const texts = part.parts.map((inner) => asText(partOf(inner).content));
      return { type: "tool_call_response", id: part.id, response: texts.join("\n") };
    }
    case "media":
      return { type: "text", content: part.source };
    case "other":
      return { type: part.label, content: part.value };
    default:
      return { type: part.kind, content: part.text };
  }
}

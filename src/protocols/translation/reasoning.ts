// Reasoning that a provider wants back travels in the hub as `reasoning_details`, in OpenRouter's format.
import { Buffer } from "node:buffer";
import { asObjects, asString, type JsonObject, tryParseJson } from "../../lib/json.ts";
import { PACKED_PREFIX } from "../../records/redaction/packed-reasoning.ts";

export const REASONING_FORMATS = {
  anthropic: "anthropic-claude-v1",
  gemini: "google-gemini-v1",
  responses: "openai-responses-v1",
} as const;

/** The reasoning text of a message or a delta, in whichever field its vendor uses. */
export function reasoningTextOf(message: object): string {
  const { reasoning_content, reasoning } = message as JsonObject;
  return asString(reasoning_content) || asString(reasoning) || "";
}

/** Most providers repeat the reasoning text in their details, but some give it nowhere else. */
export function textInDetails(message: object): string {
  return asObjects((message as JsonObject).reasoning_details)
    .map(({ text, summary }) => asString(text ?? summary) ?? "")
    .join("");
}

/**
 * Packs details into one opaque string. Anthropic and Responses clients send such a string back untouched, as a
 * thinking block's `signature` or a reasoning item's `encrypted_content`, whichever provider it came from.
 */
export function packReasoning(details: JsonObject[]): string {
  return PACKED_PREFIX + Buffer.from(JSON.stringify(details)).toString("base64url");
}

/** Undefined if `opaque` is a provider's own. */
export function unpackReasoning(opaque: unknown): JsonObject[] | undefined {
  if (typeof opaque !== "string" || !opaque.startsWith(PACKED_PREFIX)) return undefined;
  return asObjects(tryParseJson(Buffer.from(opaque.slice(PACKED_PREFIX.length), "base64url").toString()));
}

// Thought signatures travel in the hub as encrypted `reasoning_details`, each of which says where it belongs.
import type { Part as GeminiPart } from "@google/genai";
import { asObject, asString, isObject, type JsonObject } from "../../../lib/json.ts";
import { REASONING_FORMATS } from "../../translation/reasoning.ts";

/** Google's documented stand-in for a signature that is not to be had. */
export const PLACEHOLDER_SIGNATURE = "skip_thought_signature_validator";

/** With neither `id` nor `part`, it belongs to the answer's text. */
export interface Signature {
  data: string;
  /** The id of its tool call, or `imageId` of its image. */
  id?: string;
  /** A step of a built-in tool, which a chat message has no other place for. */
  part?: GeminiPart;
}

export function imageId(position: number): string {
  return `image_${position}`;
}

export function toDetail(signature: Signature, index: number): JsonObject {
  return { type: "reasoning.encrypted", ...signature, format: REASONING_FORMATS.gemini, index };
}

export function isGeminiDetail(detail: JsonObject): boolean {
  return detail.format === REASONING_FORMATS.gemini;
}

export function signaturesOf(details: JsonObject[]): Signature[] {
  return details.filter(isGeminiDetail).flatMap(({ data, signature, id, part }) => {
    const text = asString(data) || asString(signature);
    return text ? [{ data: text, id: asString(id), part: isObject(part) ? part : undefined }] : [];
  });
}

/** Where Google's own chat endpoint puts a call's signature. */
export function signatureOnCall(call: JsonObject): string | undefined {
  return asString(asObject(asObject(call.extra_content).google).thought_signature) || undefined;
}

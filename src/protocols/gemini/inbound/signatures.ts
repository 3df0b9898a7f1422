// Another provider's reasoning travels as a thought signature, which Gemini's clients send back even where they drop
// the thoughts themselves. It is base64, because some of them decode it to bytes and encode it again.
import { Buffer } from "node:buffer";
import { asObject, asObjects, asString, type JsonObject, tryParseJson } from "../../../lib/json.ts";
import { SIGNATURE_MARK } from "../../../records/redaction/packed-reasoning.ts";

const ENCODED_MARK = btoa(SIGNATURE_MARK);

export interface Reasoning {
  details: JsonObject[];
  /** Only for a provider that has no details, and wants the text itself back. */
  text?: string;
}

export function packSignature(reasoning: Reasoning): string {
  return Buffer.from(SIGNATURE_MARK + JSON.stringify(reasoning)).toString("base64");
}

/** Undefined if `signature` is Gemini's own. */
export function unpackSignature(signature: unknown): Reasoning | undefined {
  if (typeof signature !== "string" || !signature.startsWith(ENCODED_MARK)) return undefined;
  const { details, text } = asObject(
    tryParseJson(Buffer.from(signature, "base64").toString().slice(SIGNATURE_MARK.length)),
  );
  return { details: asObjects(details), text: asString(text) };
}

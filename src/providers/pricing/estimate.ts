import type { JsonObject } from "../../lib/json.ts";
import { contentsOf, geminiRequestOf } from "../../records/conversations/gemini.ts";
import { isInlineFile } from "../../records/media.ts";

const CHARS_PER_TOKEN = 4;
/** Counting the base64 of an image as text would overstate it a hundredfold. */
const TOKENS_PER_FILE = 1000;
const FILE_FIELDS = ["url", "image_url", "file_data", "data"];
const PROMPT_FIELDS = [
  "messages",
  "input",
  "system",
  "instructions",
  "tools",
  "prompt",
  "suffix",
  "query",
  "documents",
];

export function tokensOfChars(chars: number): number {
  return Math.ceil(chars / CHARS_PER_TOKEN);
}

/** A rough count of the tokens in a prompt, for when the provider gives none. */
export function estimateTokens(value: unknown): number {
  return tokensOfChars(charsIn(value));
}

/** The same for a whole request, in any of the protocols. */
export function estimatePromptTokens(body: JsonObject): number {
  const gemini = geminiRequestOf(body);
  const ofGemini = [contentsOf(body), gemini.systemInstruction, gemini.tools !== body.tools && gemini.tools];
  return estimateTokens([...PROMPT_FIELDS.map((name) => body[name]), ofGemini]);
}

/** `field` is the name that `value` has in its object. A provider reads as text whatever is not in a file's place. */
export function charsIn(value: unknown, field = ""): number {
  if (typeof value === "string") {
    return FILE_FIELDS.includes(field) && isInlineFile(value) ? TOKENS_PER_FILE * CHARS_PER_TOKEN : value.length;
  }
  if (typeof value === "number") return CHARS_PER_TOKEN;
  if (typeof value !== "object" || value === null) return 0;
  let chars = 0;
  for (const name in value) chars += charsIn((value as JsonObject)[name], name);
  return chars;
}

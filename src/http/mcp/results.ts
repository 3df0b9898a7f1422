import type { CallToolResult } from "@modelcontextprotocol/server";
import { isObject } from "../../lib/json.ts";

export const READ_ONLY = { readOnlyHint: true, openWorldHint: false };

/** Ever tighter limits on the characters of a text and the items of a list. */
const STEPS = [
  [16_000, 200],
  [4000, 100],
  [1000, 50],
  [400, 24],
  [200, 10],
  [80, 4],
] as const;

export function textResult(...texts: string[]): CallToolResult {
  return { content: texts.map((text) => ({ type: "text", text })) };
}

/** JSON of at most `maxChars`, with a mark wherever something is left out. */
export function fitJson(value: unknown, maxChars: number): { json: string; isCut: boolean } {
  let json = JSON.stringify(value);
  if (json.length <= maxChars) return { json, isCut: false };
  for (const [chars, items] of STEPS) {
    json = JSON.stringify(shorten(value, chars, items));
    if (json.length <= maxChars) return { json, isCut: true };
  }
  // Too many members to keep its shape. Quoting JSON at most doubles it.
  return { json: JSON.stringify(cutText(json, Math.floor(maxChars / 2) - 40)), isCut: true };
}

function cutText(text: string, chars: number): string {
  return text.length > chars ? `${text.slice(0, chars).toWellFormed()}[cut: ${text.length - chars} characters]` : text;
}

/** A list keeps both its ends: a conversation's instructions and last turn, or a stream's opening and failure. */
function shorten(value: unknown, chars: number, items: number): unknown {
  const inner = (member: unknown): unknown => shorten(member, chars, items);
  if (typeof value === "string") return cutText(value, chars);
  if (isObject(value)) return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, inner(member)]));
  if (!Array.isArray(value)) return value;
  if (value.length <= items) return value.map(inner);
  const half = items / 2;
  const mark = `[cut: items ${half} to ${value.length - half - 1}]`;
  return [...value.slice(0, half).map(inner), mark, ...value.slice(-half).map(inner)];
}

import type { Found } from "../types.ts";
import { foldLetters, squeeze } from "./fold.ts";

const CHARS = { before: 40, match: 200, after: 120 };
/** What belongs to the character before it. */
const CONTINUATION = /^(?:[\p{M}\uff9e\uff9f\u1160-\u11ff]|\p{Cs})/u;

function boundaryFrom(text: string, start: number): number {
  let at = start;
  while (at < text.length && CONTINUATION.test(text.slice(at, at + 2))) at++;
  return at;
}

/** The start and end, in `text`, of the letter that gives the folded text's character `offset`. */
function letterAt(text: string, offset: number): [number, number] {
  let [start, end, left] = [0, text.length, offset];
  for (;;) {
    let middle = boundaryFrom(text, Math.max(start + 1, (start + end) >> 1));
    if (middle >= end) middle = boundaryFrom(text, start + 1);
    if (middle >= end) return [start, end];
    const { length } = foldLetters(text.slice(start, middle));
    if (left < length) end = middle;
    else [start, left] = [middle, left - length];
  }
}

/** The first place where `text` has the needle, as it was written there. */
export function snippetOf(text: string, needle: string): Found | undefined {
  const line = squeeze(text);
  const at = foldLetters(line).indexOf(needle);
  if (at === -1) return undefined;
  const [start] = letterAt(line, at);
  const end = needle ? letterAt(line, at + Math.min(needle.length, CHARS.match) - 1)[1] : start;
  const from = Math.min(start, boundaryFrom(line, Math.max(0, start - CHARS.before)));
  const to = Math.min(boundaryFrom(line, end + CHARS.after), start + 2 * (CHARS.match + CHARS.after));
  const snippet = `${from > 0 ? "…" : ""}${line.slice(from, to).trim()}${to < line.length ? "…" : ""}`;
  return { snippet: snippet.toWellFormed(), match: line.slice(start, Math.min(end, to)).toWellFormed() };
}

/** A snippet in three: what comes before its match, the match, and what follows. */
export function aroundMatch({ snippet, match }: Found): [string, string, string] {
  const at = Math.max(0, snippet.indexOf(match));
  return [snippet.slice(0, at), snippet.slice(at, at + match.length), snippet.slice(at + match.length)];
}

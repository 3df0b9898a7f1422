// Where a value begins and ends. Text may have been escaped on its way here, so `\"` can be a quote and `\n` a line break.
import type { Scan } from "./scan.ts";
import type { Span } from "./spans.ts";

export const LINE_BREAK = String.raw`(?:\r?\n|(?:\\r)?\\n)`;
/** A line break and what tools put before a line of a file: its number or a diff's sign, and then its indent. */
export const NEXT_LINE = String.raw`${LINE_BREAK}(?: {0,8}\d{1,7}[\t→|:]|[+-])?[ \t]{0,80}`;
/** Blanks, perhaps across a line break. */
export const GAP = String.raw`[ \t]{0,8}(?:${NEXT_LINE})?`;

const OPENING = /(?:[bBrRuUL@N]|br)?(\\{0,15})("""|'''|["'`“‘«「])/y;
const CLOSING: Record<string, string> = { "“": "”", "‘": "’", "«": "»", "「": "」" };
const BARE_RUN = /[^\s"'`\\\u2018-\u201f\u3000-\u9fff\uac00-\ud7af\uff00-\uffef]*/y;
const GOES_ON = /["'`](?=[A-Za-z\d][^\s"'`]{0,64}(?:\s|$))|\\(?![nrt"'`\\\s]|$)/y;
const MAX_QUOTED_LENGTH = 16_384;

export interface Quoted extends Span {
  /** Just past the closing quote. */
  next: number;
}

/** The contents of the string literal that opens at `at`, if one does and it ends on its line. */
export function quotedAt(scan: Scan, at: number): Quoted | undefined {
  const opening = scan.match(OPENING, at);
  if (!opening) return undefined;
  const { text } = scan;
  const [whole, { length: escapes } = "", quote = ""] = opening;
  const closing = CLOSING[quote] ?? (quote[0] as string);
  const start = at + whole.length;
  if (closesAString(scan, start, closing)) return undefined;
  const limit = Math.min(text.length, start + (CLOSING[quote] ? 128 : MAX_QUOTED_LENGTH));
  let backslashes = 0;
  for (let end = start; end < limit; end++) {
    const char = text[end];
    if (char === "\n") return undefined;
    if (char === closing && backslashes % (2 * escapes + 2) === escapes) {
      return /\w/.test(text[end + 1] ?? "") ? undefined : { start, end: end - escapes, next: end + quote.length };
    }
    // The string that this one stands in has ended.
    if (char === closing && backslashes < escapes) return undefined;
    backslashes = char === "\\" ? backslashes + 1 : 0;
  }
  // The text was cut short within the string.
  return limit === text.length ? { start, end: limit, next: limit } : undefined;
}

/** In `print("Enter token:", name)`, the quote after the colon opens nothing. */
function closesAString(scan: Scan, inside: number, quote: string): boolean {
  if (!/[\s,;.)\]}+%:\\]/.test(scan.text[inside] ?? " ")) return false;
  return scan.lineBefore(inside - 1, 200).split(quote).length % 2 === 0;
}

/** Where the unquoted value that begins at `start` ends at the latest: at a blank, a closing quote or a line's end. */
export function endOfBare(scan: Scan, start: number, maxLength = Infinity): number {
  const endOfRun = (from: number): number => {
    if (maxLength === Infinity) return scan.after(BARE_RUN, from);
    BARE_RUN.lastIndex = 0;
    BARE_RUN.test(scan.text.slice(from, from + maxLength));
    return from + BARE_RUN.lastIndex;
  };
  let end = endOfRun(start);
  // A password may have a quote or a backslash in its midst.
  for (let count = 0; count < 3 && end > start && scan.after(GOES_ON, end) !== -1; count++) {
    if (/[=([,:]/.test(scan.text[end - 1] as string)) break;
    end = endOfRun(end + 1);
  }
  return end;
}

/** Leaves out the punctuation of the sentence or the code around an unquoted value. */
export function trimmed(text: string, start: number, limit: number): Span {
  const head = text.slice(start, Math.min(limit, start + 200));
  let end = limit;
  for (; end > start; end--) {
    const char = text[end - 1] as string;
    const opener = "([{<"[")]}>".indexOf(char)];
    if (opener ? head.includes(opener) : !",;.:?".includes(char)) break;
  }
  // Three dots show that a value was left out.
  return { start, end: text.startsWith("...", end) ? end + 3 : end };
}

/** One word of a command line or a sentence, quoted or not. */
export function wordAt(
  scan: Scan,
  at: number,
  maxLength = Infinity,
): (Span & { isQuoted: boolean; next: number }) | undefined {
  const quoted = quotedAt(scan, at);
  if (quoted) return { ...quoted, isQuoted: true };
  const next = endOfBare(scan, at, maxLength);
  return next > at ? { ...trimmed(scan.text, at, next), isQuoted: false, next } : undefined;
}

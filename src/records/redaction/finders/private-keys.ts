// The body of a private key, however its lines are joined: by line breaks, escapes, quotes or line numbers.
import type { Anchor } from "../anchors.ts";
import { isRandom } from "../randomness.ts";
import type { Scan } from "../scan.ts";

const REST_OF_HEADER = /(?: BLOCK)?-----/y;
/** Between two lines: quotes and `+` in code, a line's number, a diff's sign, or a header such as `DEK-Info: …`. */
const GAP =
  /(?:\\{1,4}[nr]|[\s"'`,\\#*>|→:.-]|\d{1,7}(?=[\t→|:])|\+(?=[\s"'])|(?<=\n)\+|(?:Proc-Type|DEK-Info|Version|Comment): [^\r\n\\]{0,100}){0,200}?(?=[A-Za-z\d+/=]{8}|[A-Za-z\d][A-Za-z/=+\d]{0,7}(?![\t→|:\w])|-----END)/y;
const BASE64 = /[A-Za-z\d+/=]+/y;
const FOOTER = /[^A-Za-z]{0,80}(?:[nr][^A-Za-z]{1,80}){0,2}(?:=[\w+/]{4}[^A-Za-z]{1,80})?END /y;
const MIN_LINE_LENGTH = 16;

function readBody(scan: Scan, start: number, end: number): number | undefined {
  const { text, spans } = scan;
  let at = scan.after(REST_OF_HEADER, end);
  if (at === -1 || !/BEGIN [A-Z\d ]{0,24}$/.test(scan.lineBefore(start, 32))) return undefined;
  for (let lines = 0; ; lines++) {
    const from = scan.after(GAP, at);
    const to = from === -1 ? -1 : scan.after(BASE64, from);
    if (to === -1) return at;
    const line = text.slice(from, to);
    const isFull = line.length >= MIN_LINE_LENGTH && (lines > 0 || isRandom(line) || /^MI|^b3Bl/.test(line));
    const isAdjacent = /^(?:\s|\\[nr])*$/.test(text.slice(at, from));
    if (
      !isFull &&
      ((lines === 0 && !/^(?:\r?\n|\\n)$/.test(text.slice(at, from))) ||
        scan.after(FOOTER, to) === -1 ||
        /^(?:x+|\d+)$/i.test(line) ||
        text[to] === ".")
    )
      return at;
    const previous = spans.at(-1);
    // Lines that only line breaks part get one mask.
    if (previous && lines > 0 && isAdjacent) previous.end = to;
    else spans.push({ start: from, end: to });
    at = to;
  }
}

export const PRIVATE_KEY_ANCHOR: Anchor<Scan> = { word: "private key", read: readBody };

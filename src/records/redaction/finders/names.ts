// Finds a telling name in text, and hands it to the finder for the way in which a value is joined to it.
import type { Anchor } from "../anchors.ts";
import type { Meaning, SensitiveNames } from "../field-names.ts";
import type { Scan } from "../scan.ts";
import { readAssignment } from "./assignments.ts";
import { readCall } from "./calls.ts";
import { readMarkup } from "./markup.ts";
import type { Name } from "./name.ts";
import { readProse } from "./prose.ts";
import { readColumn } from "./tables.ts";

const MAX_NAME_LENGTH = 80;
/** What follows most names in code, and never leads to a secret. */
const JOINS_NOTHING = new RegExp(
  [
    /[;}/]|,\s(?!value)|\)[;,.)\n]|\) \{|\((?:\)|[a-z]{2})|\[[A-Za-z]|\?[:.]| [{&}*+]| is (?:None|not)/,
    /(?: [=!]==?| =|:) (?:await |new |\{|\(\)|[a-z_][A-Za-z_]{2,}(?:\.[A-Za-z_]+)*(?:\((?:[)"']|[a-z]+[,).])|\[["']|[;,)]\s)|(?:this|self)\.)/,
  ]
    .map((pattern) => pattern.source)
    .join("|"),
  "y",
);
/** A sentence that goes on to its line's end in ordinary words. */
const PLAIN_WORDS = / (?:[A-Za-z]{1,14}[,.]? ){0,16}[A-Za-z]{1,14}[,.]?(?:\r?\n|$)/y;
/** Only these take a plain word after a mere blank: a flag, a directive or a variable. */
const TAKES_A_WORD = /^-|pass|pw|masterauth|^[A-Z]+$|_/;
/** These mean a credential only as a URL's parameter. */
const URL_PARAMETER = /^(?:key|sig|signature|x-amz-signature|x-goog-signature|auth|appid|session|sessionid)$/i;
const IN_URL: Meaning = { kind: "key", needs: "mixed", isCertain: false };

export function nameAnchors(names: SensitiveNames): Anchor<Scan>[] {
  return names.hints.map((word) => ({ word, read: readName }));
}

/** Letters of the Latin, Greek and Cyrillic scripts, digits, `_`, `-` and `.`. */
function isNameCharacter(code: number): boolean {
  const letter = code | 0x20;
  if (code >= 0x80) return code >= 0xc0 && code < 0x530;
  return (letter >= 97 && letter <= 122) || (code >= 48 && code <= 57) || code === 95 || code === 45 || code === 46;
}

function readName(scan: Scan, hintStart: number, hintEnd: number): number | undefined {
  const { text } = scan;
  if (hintEnd <= scan.nameEnd) return undefined;
  let end = hintEnd;
  if (isNameCharacter(text.charCodeAt(end - 1))) {
    while (end < text.length && isNameCharacter(text.charCodeAt(end))) end++;
  }
  scan.nameEnd = end;
  if (end - hintStart > MAX_NAME_LENGTH) return undefined;
  if (scan.after(JOINS_NOTHING, end) !== -1) return undefined;
  // A hint may begin with the character before its name.
  let start = "&?; ".includes(text[hintStart] as string) ? hintStart + 1 : hintStart;
  while (start > 0 && end - start < MAX_NAME_LENGTH && isNameCharacter(text.charCodeAt(start - 1))) start--;
  // In escaped text, the `n` of `\npassword` is a line break.
  if (start < hintStart && text[start - 1] === "\\" && "nrt".includes(text[start] as string)) start++;

  const word = text.slice(start, end);
  const meaning = meaningAt(scan, word, start);
  if (!meaning) return undefined;
  if (text[end] === " " && scan.after(PLAIN_WORDS, end) !== -1 && !TAKES_A_WORD.test(word)) return undefined;
  const name: Name = { start, end, text: word, meaning };
  const passed =
    readAssignment(scan, name) ??
    readMarkup(scan, name) ??
    readCall(scan, name) ??
    readColumn(scan, name) ??
    readProse(scan, name);
  return passed === end ? undefined : passed;
}

function meaningAt({ text, names }: Scan, name: string, start: number): Meaning | undefined {
  const end = start + name.length;
  const before = text[start - 1];
  if ((before === "?" || before === "&" || before === ";") && text[end] === "=" && URL_PARAMETER.test(name))
    return IN_URL;
  if (before !== " " || !names.mayEndLabel(name)) return names.meaningOf(name);
  // A label may be several words: `API key`, `public key`.
  let first = start - 1;
  for (let blanks = 0; first > 0 && start - first < 42; first--) {
    const code = text.charCodeAt(first - 1);
    if (code === 32 ? text[first] === " " || ++blanks === 2 : (code | 32) < 97 || (code | 32) > 122) break;
  }
  return names.meaningOf(text.slice(first, end));
}

// A value without quotes: a secret in a .env or YAML file, but a variable or a type in code.
import { endOfBare, LINE_BREAK, trimmed } from "../literals.ts";
import { SCHEME, type Setting } from "../named-values.ts";
import type { Scan } from "../scan.ts";
import { MASK, type Span } from "../spans.ts";
import { isSecretValue } from "../values.ts";
import { isExpression, isIdentifier, isMember, isVariable, looksTyped } from "./code.ts";
import { type Name, passed } from "./name.ts";

/** How a value is joined to its name. */
interface Joint {
  start: number;
  operator: string;
  /** The quote that closes the name, with any backslashes before it. */
  quote: string;
  /** The value is on the line after the name. */
  isBelow: boolean;
}

interface BareValue extends Span {
  /** No code can stand here: a variable of the environment, a flag, a connection string, or after `Bearer`. */
  isData: boolean;
  /** It is not an argument, an operand or a word of a sentence. */
  standsAlone: boolean;
}

/** Nothing before the name but a line's number, a diff's sign, a list's dash, a comment's mark or grep's file name. */
const LINE_START = /^(?:\S+[:-]\d+[:-]|[\w./-]+:(?=\S|$))?[\s\d|→:+>#*-]*(?:(?:export|ENV|ARG|set) )?$/;
const LINE_END = new RegExp(String.raw`[ \t]{0,80}(?:${LINE_BREAK}|$|#|\\?"(?:[,}\s]|$))`, "y");
const FIRST_COOKIE = /[\w.%-]{1,100}=[^\s=]/y;
const REST_OF_LINE = /[^\r\n"'`\\]*/y;
const PHRASE = /[a-z]{2,12}(?: [a-z]{2,12}){2,23}/y;
const IN_URL = /[^\s"'`\\&#<>)]*/y;
const NEXT_PARAMETER = /[&;,][A-Za-z_][\w. -]{1,40}=|<\/|<br|&(?:amp|quot);/;
const NEXT_OPERATOR = / ?[-+*/%|&?=]| (?:if|or|and) /y;
/** A value that is longer than this and has no next parameter within it is read to its end, once. */
const USUAL_LENGTH = 256;

export function readBareValue(scan: Scan, name: Name, joint: Joint): number {
  const special = specialValueOf(scan, name, joint);
  if (special)
    return passed(name, special, special.end - special.start >= 3 && scan.judge(special, name.meaning, "data"));

  const value = bareValueOf(scan, name, joint);
  const word = scan.text.slice(value.start, Math.min(value.end, value.start + USUAL_LENGTH));
  if (word.length < (name.meaning.kind === "listed" ? 1 : 3)) return name.end;
  if (joint.quote && /^\d+$/.test(word)) {
    // In JSON, the mask needs quotes of its own to keep the text valid.
    const mask = joint.quote + MASK + joint.quote;
    if (isSecretValue(word, name.meaning)) scan.spans.push({ start: value.start, end: value.end, mask });
    return value.end;
  }
  // An id that is nothing but a label and a code, such as `password-reset:4711`.
  const isCode =
    name.start === 0 && value.end === scan.text.length && name.meaning.kind === "password" && /^\d+$/.test(word);
  if (isCode) return passed(name, value, scan.judge(value, { ...name.meaning, needs: "word" }, "data"));

  const setting = settingOf(scan, name, joint, value, word);
  return passed(name, value, setting !== undefined && scan.judge(value, name.meaning, setting));
}

/** The values that end by rules of their own: cookies, a URL's parameter, `user / password`, and a phrase. */
function specialValueOf(scan: Scan, name: Name, { start, operator, quote }: Joint): Span | undefined {
  const { text } = scan;
  const { kind } = name.meaning;
  if (kind === "cookie" && !quote && scan.after(FIRST_COOKIE, start) !== -1)
    return { start, end: scan.after(REST_OF_LINE, start) };
  if (operator === "=" && start === name.end + 1 && /[?&]/.test(text[name.start - 1] ?? "")) {
    return trimmed(text, start, scan.after(IN_URL, start));
  }
  const password = kind === "login" ? scan.after(/[\w.@-]{1,64} \/ /y, start) : -1;
  if (password !== -1) return trimmed(text, start, endOfBare(scan, password));
  const end = kind === "password" && /^[^a-z]+$|phrase|mnemonic/.test(name.text) ? scan.after(PHRASE, start) : -1;
  return end !== -1 && scan.after(LINE_END, end) !== -1 ? { start, end } : undefined;
}

function bareValueOf(scan: Scan, name: Name, { start, operator }: Joint): BareValue {
  const { text } = scan;
  const before = text[name.start - 1];
  const isTight = operator === "=" && start === name.end + 1;
  const isEnvironment = isTight && !/[a-z]/.test(name.text) && before !== ";" && before !== "(";
  const scheme = SCHEME.exec(text.slice(start, start + 24))?.[0].length ?? 0;

  let limit = endOfBare(scan, start + scheme, USUAL_LENGTH);
  let cut = text.slice(start, limit + 24).search(NEXT_PARAMETER);
  if (cut >= limit - start) cut = -1;
  if (cut === -1 && limit - start >= USUAL_LENGTH) limit = endOfBare(scan, limit);
  const isWholeLine =
    scan.after(LINE_END, limit) !== -1 && (isEnvironment || LINE_START.test(scan.lineBefore(name.start, 100)));
  // On a line of its own, a value may have any sign in it.
  if (isWholeLine && (isEnvironment || !isTight)) cut = -1;

  const { end } = trimmed(text, start, cut === -1 ? limit : start + cut);
  const isConnection = isTight && (before === ";" || (cut !== -1 && text[start + cut] !== ","));
  const isArgument = end < limit && cut === -1 && ",)".includes(text[end] as string);
  const isFlag = isTight && /^--|^-D/.test(name.text);
  const isData = scheme > 0 || isFlag || ((isEnvironment || isConnection) && !isArgument);
  const ownsItsEnd =
    isWholeLine && cut === -1 && !",;".includes(text[limit - 1] as string) && (isData || operator === ":");
  const isLoose = isTight && before !== "(" && scan.after(NEXT_OPERATOR, limit) === -1;
  return { start, end: ownsItsEnd ? limit : end, isData, standsAlone: end === limit && (isWholeLine || isLoose) };
}

/** How much a value has to show in this place, or undefined if it is code. */
function settingOf(scan: Scan, name: Name, joint: Joint, value: BareValue, word: string): Setting | undefined {
  const { isData, standsAlone } = value;
  if (isExpression(word) && !((isData || standsAlone) && looksTyped(word))) return undefined;
  if (isData) return isMember(word) && !/\d\d|[!@#%]/.test(word) ? undefined : "data";
  if (joint.isBelow)
    return scan.after(LINE_END, value.end) === -1 || isMember(word) || /[:=]./.test(word) ? undefined : "random";
  if (!isIdentifier(word)) return standsAlone ? "word" : "mixed";
  if (isMember(word) && (!/\d\d[!?]?$/.test(word) || joint.operator !== ":")) return undefined;
  if ((/[,;)}|?=]./.test(word) && !standsAlone) || isVariable(scan.text, value)) return undefined;
  // One plain word is a secret only on a line of configuration, and a name in two parts only under a variable's name.
  const isConfiguration = standsAlone && !joint.quote && !/^(?:self|this|cls)\./.test(name.text);
  const isPlain = /^[a-z]{5,}$|^\D+!$/.test(word) || (joint.operator === ":" && !/[a-z]/.test(name.text));
  return isConfiguration && (isPlain || (name.meaning.kind === "listed" && value.start === name.end + 1))
    ? "word"
    : "mixed";
}

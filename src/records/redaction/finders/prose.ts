// A secret that only blanks and words join to its name: `--password …`, `requirepass …`, "my password is …".
import { wordAt } from "../literals.ts";
import type { Setting } from "../named-values.ts";
import type { Scan } from "../scan.ts";
import type { Span } from "../spans.ts";
import { isSentence } from "../values.ts";
import { type Name, passed } from "./name.ts";

const BLANKS = /[ \t]{1,24}(?:\\\r?\n[ \t]{0,24})?/y;
const IS = "is|was|be|to|as|now|ist|lautet|war|est|es|era|é|è|e|är|er|jest|это|là|adalah";
/** A few words, and then one that says that the value comes next. */
const LINK = new RegExp(
  String.raw`(?:(?:\*\*)?(?: [\p{L}\d'’()@./_-]{1,30}){0,6}?(?: (?:${IS})(?: (?:now|still|just|currently|set to))?:?| ?[:：]| [-–—=])(?: {1,4}| ?\n{1,2})| \((?=\S{16})` +
    String.raw`|(?:设置|改|設定)?(?:是|为|為|成|は|が|는|은|가)[:：、]? ?)(?:\*\*)?`,
  "uy",
);
/** Statements and directives in which the word after the name can only be its value. */
const DIRECTIVE = /(?:\blogin \S+|\b(?:WITH|ENCRYPTED|LOGIN|with)) $/;
const SETS_A_VARIABLE = /(?:#define|\bENV|\bsetx?|\bsetenv|set -g?x|config(?:ure)? set) $/;
const CODE = /^[[({<=&*|\\]|^[\w.$]+[([]|^[\w.-]+=.*[^=]|\]\(|::|&[a-z]{2,4};|<\//;
const NAME = /^\w+(?:\.[A-Za-z_]\w*)+$|^[A-Z][A-Z_]*\d?[A-Z_]*$|^[a-z]+\d?(?:_[a-z]+\d?)+$/;
const KEY_NEARBY = /[,.?!]?(?: [\p{L}'’]{1,20}[,.:?!]?){0,10}\s{1,2}["'`]?(?=([\w-]{24,512})(?![\w/(-]|\.\w))/uy;
const MAX_LINKS = 3;

export function readProse(scan: Scan, name: Name): number | undefined {
  const { text } = scan;
  const { meaning } = name;
  if ((meaning.kind === "cookie" || meaning.kind === "listed") && !name.text.startsWith("--")) return undefined;
  // The verb, unless a user comes with it.
  if (/^pass$/i.test(name.text) && !/user|login/i.test(scan.lineBefore(name.start, 40))) return undefined;
  if (meaning.kind === "password") readWordBefore(scan, name);
  const isCjk = text.charCodeAt(name.end - 1) >= 0x3000;
  const next = Math.max(scan.after(BLANKS, name.end), isCjk ? name.end : -1);
  const value = next === -1 ? undefined : wordAt(scan, next);
  if (value && text[next] !== "-") {
    const setting = settingOf(scan, name, value.isQuoted);
    const isSecret =
      value.end - value.start >= 4 &&
      (setting === "word" || isWord(scan, value)) &&
      scan.judge(value, meaning, setting);
    if (passed(name, value, isSecret) > name.end) return value.end;
  }
  // Code has no sentences, and what is in a name such as `getToken` is not what a sentence is about.
  if (!/^(?:[\p{L}\p{M} -]+|[A-Z\d_]+|[a-z_]+)$/u.test(name.text) || /[a-z][A-Z]/.test(name.text)) return undefined;
  for (let at = name.end, count = 0; count < MAX_LINKS; count++) {
    at = scan.after(LINK, at);
    if (at === -1) break;
    const said = wordAt(scan, at);
    const isSecret =
      said && isWord(scan, said) && scan.judge(said, meaning, settingInSentence(scan, name, at, said.isQuoted));
    if (said && passed(name, said, Boolean(isSecret)) > name.end) return said.end;
    // The link took the blank that the next one begins with.
    at--;
  }
  return readKeyNearby(scan, name);
}

/** However the sentence goes, a long random word soon after the name is what it is about. */
function readKeyNearby(scan: Scan, name: Name): number | undefined {
  const [lead, key] = scan.match(KEY_NEARBY, name.end) ?? [];
  if (!lead || !key || !/[a-z]/.test(key) || !/[A-Z]/.test(key) || !/\d/.test(key)) return undefined;
  const value = { start: name.end + lead.length, end: name.end + lead.length + key.length };
  return scan.judge(value, name.meaning, "random") ? value.end : undefined;
}

/** "Use … as the password". */
function readWordBefore(scan: Scan, name: Name): void {
  if (!/(?:the|my|our|your) $/.test(scan.text.slice(Math.max(0, name.start - 5), name.start))) return;
  const line = scan.lineBefore(name.start, 80);
  const [rest, , word] = /(?<= |^)(["'`]?)(\S{6,}?)\1 (?:as|is|for) \w+ $/.exec(line) ?? [];
  if (!rest || !word) return;
  const start = name.start - rest.length + rest.indexOf(word);
  const value = { start, end: start + word.length };
  if (isWord(scan, value)) scan.judge(value, name.meaning, "mixed");
}

/** Not a call, an assignment, a link, markup or a name. */
function isWord({ text }: Scan, { start, end }: Span): boolean {
  const word = text.slice(start, Math.min(end, start + 100));
  return !CODE.test(word) && (!NAME.test(word) || /^\w{8,}\.\w{20}/.test(word));
}

function settingOf(scan: Scan, name: Name, isQuoted: boolean): Setting {
  const { kind, isCertain } = name.meaning;
  const line = scan.lineBefore(name.start, 40);
  if (name.text.startsWith("-") && /(?:^|[\s"'`])$/.test(line)) {
    // A manual writes `--password PASSWORD` or `--token flag`, in a sentence or at the start of a line.
    const rest = scan.match(/[^\n]{0,40}/y, name.end)?.[0];
    const isManual = /^ [A-Z_]+\b|^ \S+ {2}/.test(rest ?? "") || isSentence(`${line}${rest}`);
    return isManual ? "mixed" : "word";
  }
  const isDirective =
    (DIRECTIVE.test(line) && (isQuoted || !/with $/i.test(line))) ||
    (SETS_A_VARIABLE.test(line) && /[A-Z_]{2}|[_.]/.test(name.text));
  if (isDirective || /^(?:requirepass|masterauth|rootpw|bindpw|auth_pass)$/.test(name.text)) return "word";
  if (name.text === "AUTH") return "mixed";
  if (!isCertain && name.meaning.needs !== "random" && kind !== "pin") return kind === "login" ? "mixed" : "random";
  return kind === "password" || kind === "pin" || isQuoted || name.meaning.needs === "word" ? "mixed" : "random";
}

function settingInSentence(scan: Scan, name: Name, at: number, isQuoted: boolean): Setting {
  const link = scan.text.slice(name.end, at);
  if (link.endsWith("\n") && name.meaning.kind !== "password") return "random";
  const isDirect = name.meaning.kind === "password" && /^ (?:is|ist|lautet|est|es|é):? $|^[是为は]/.test(link);
  if (isDirect && ((isQuoted && scan.text[at] !== "`") || scan.after(/\d{4}/y, at) !== -1)) return "word";
  return name.meaning.kind === "password" || scan.after(/\S{12}/y, at) !== -1 ? "mixed" : "random";
}

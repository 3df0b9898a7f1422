// A secret in an XML element, and one whose name and value are two members: `name: DB_PASSWORD`, then `value: …`.
import { GAP, NEXT_LINE, wordAt } from "../literals.ts";
import type { Scan } from "../scan.ts";
import { type Name, passed } from "./name.ts";

const QUOTE = String.raw`\\{0,15}["']`;
const ELEMENT = new RegExp(
  String.raw`(${QUOTE})?(?:(?: [\w:]{1,30}="[^"<>\n]{0,150}"){0,3}>|(</(?:key|(?:param-)?name)>)${GAP}<(?:string|(?:param-)?value)>)` +
    String.raw`${GAP}(?:<value>)?(?:<!\[CDATA\[)?(?=([^<\s](?:[^<\r\n]{0,4096}?[^<\s])??)(?:\]\]>)?(?:${NEXT_LINE})?</)`,
  "y",
);
const SECOND_MEMBER = new RegExp(
  String.raw`(?:${QUOTE})?,?(?: \w{1,20}="[^"<>\n]{0,80}"){0,3}?(?=\s|\\[nr"]|")${GAP}(?:${QUOTE})?(?:(?:android:)?[vV]alue|ParameterValue|content)(?:${QUOTE})? {0,8}[:=] {0,8}`,
  "y",
);
const TERRAFORM_DEFAULT = /" \{[^{}]{0,300}?\bdefault {1,16}= /y;
const NAMES_A_PAIR = /(?:name|key|id|type)\\*["']? *[:=] *\\*["']?$|<(?:key|(?:param-)?name)>$/i;

export function readMarkup(scan: Scan, name: Name): number | undefined {
  const before = scan.text[name.start - 1];
  if (before === undefined || !`<>:"' `.includes(before) || !`<>"' \r\n\\`.includes(scan.text[name.end] ?? "$"))
    return undefined;
  if (before === " " && !":=".includes(scan.text[name.start - 2] as string)) return undefined;
  const line = scan.lineBefore(name.start, 24);
  const isTag = /<(?:\w+:)?$/.test(line);
  const isVariable = line.endsWith('variable "');
  if (!isTag && !isVariable && !NAMES_A_PAIR.test(line)) return undefined;

  const element = scan.match(ELEMENT, name.end);
  if (element) {
    const start = name.end + element[0].length;
    const value = { start, end: start + (element[3] as string).length };
    // `<string name="password">` and `<label id="password">` mostly hold a caption.
    return passed(name, value, scan.judge(value, name.meaning, isTag || element[2] ? "data" : "mixed"));
  }
  const start = scan.after(isVariable ? TERRAFORM_DEFAULT : SECOND_MEMBER, name.end);
  const value = start === -1 ? undefined : wordAt(scan, start);
  if (!value) return undefined;
  const isCode =
    !value.isQuoted &&
    (value.next > value.end ||
      /^["'],/.test(scan.text.slice(name.end, name.end + 2)) ||
      /^\{|[.(]\D*$/.test(scan.text.slice(value.start, value.end).slice(0, 100)));
  return passed(name, value, !isCode && scan.judge(value, name.meaning, "data"));
}

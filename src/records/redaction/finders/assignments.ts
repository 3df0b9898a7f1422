// `name = value` and `name: value`, as code, configuration, headers, URLs and connection strings write them.
import type { Evidence } from "../field-names.ts";
import { GAP, NEXT_LINE, quotedAt } from "../literals.ts";
import type { Scan } from "../scan.ts";
import { readBareValue } from "./bare-values.ts";
import { type Name, passed } from "./name.ts";

/** The name's closing quote or bracket, perhaps a type, and the operator. */
const OPERATOR = new RegExp(
  String.raw`(\\{0,15}["'\x60])?(?:\[\d*\]|[\])]|\*\*|!)?[ \t]{0,40}` +
    String.raw`(?:(?:: ?&?(?:'static )?[A-Za-z][\w.[\]<>|? ]{0,40}? |string |As String )(?==[\s"']))?` +
    String.raw`(===?|!==?|\|\|=?|\?\?=?|\?:|or |:=|=>|\?=|<-|:-|[:=：＝])(?:\*\*(?= ))?[ \t]{0,40}`,
  "y",
);
const COMPARISON = /^(?:==|!=|\|\||\?\?|\?:|or )/;
/** What turns a literal into another type, or opens a list of them. */
const WRAPPER =
  /(?:\[\]byte|(?:new )?(?:Secret(?:Str|String|Bytes)?|String|StringBuilder)|String::from|Buffer\.from|Some|bytes|aws\.String|(?:new TextEncoder\(\)|encoder)\.encode)?\(|\[ ?|ConvertTo-SecureString (?:-String )?/y;
/** A line break, perhaps after the mark of a YAML block. */
const BELOW = new RegExp(String.raw`(?:[|>][-+]?|\\)?${NEXT_LINE}`, "y");
const NEXT_ITEM = new RegExp(`,${GAP}`, "y");
/** The literal is a key, the start of a longer string or a format. */
const GOES_ON = /:| ?% ?[\w(]|\.(?:format|join)\(/y;

export function readAssignment(scan: Scan, name: Name): number | undefined {
  const found = scan.match(OPERATOR, name.end);
  if (!found) return undefined;
  const { text } = scan;
  const [whole, quote = "", operator = ""] = found;
  const at = name.end + whole.length;
  // The two arms of `condition ? a : b`.
  if (operator === ":" && whole.includes(" :") && /\? ?\S*$/.test(scan.lineBefore(name.start, 8))) return name.end;
  if (operator === "or " && whole.startsWith(`${quote} `) && quote) return name.end;
  // A function's return type.
  if (operator === ":" && whole.startsWith(")") && !/\(\w*$/.test(scan.lineBefore(name.start, 1))) return undefined;
  const isComparison = COMPARISON.test(operator);
  const isGuess =
    (isComparison && name.meaning.kind !== "password" && !/[A-Z]{3}/.test(name.text)) || text[name.end - 1] === ".";

  const wrapped = Math.max(at, scan.after(WRAPPER, at));
  const nextLine = scan.after(BELOW, wrapped);
  const isInList = text[at] === "[" && wrapped > at && text[at + 1] !== "]";
  const isBelow = nextLine !== -1 && operator !== "=";
  const end = readLiterals(
    scan,
    name,
    Math.max(wrapped, nextLine),
    isGuess || isInList || isBelow ? "mixed" : "anything",
    isInList,
  );
  if (end !== undefined) return end;
  if (isComparison) return operator === "or " ? undefined : name.end;
  if (operator === "=>") return name.end;
  const isBlock = nextLine !== -1 && "|>".includes(text[at] as string);
  return readBareValue(scan, name, {
    start: Math.max(at, nextLine),
    operator,
    quote,
    isBelow: nextLine !== -1 && !isBlock,
  });
}

function readLiterals(scan: Scan, name: Name, at: number, evidence: Evidence, isInList: boolean): number | undefined {
  let literal = quotedAt(scan, at);
  if (!literal) return undefined;
  if (scan.after(GOES_ON, literal.next) !== -1) return name.end;
  // `user, password = "ann", "…"`
  const second = scan.text[name.start - 2] === "," ? scan.after(NEXT_ITEM, literal.next) : -1;
  if (second !== -1 && /^[\s\d+→]*\w+, $/.test(scan.lineBefore(name.start, 60)))
    literal = quotedAt(scan, second) ?? literal;
  // A backquoted name in a comment or in Markdown is code, not a value.
  const needed = scan.text[at] === "`" && literal.end - literal.start > 3 ? "mixed" : evidence;
  const isSecret = literal.end - literal.start >= 3 || name.meaning.kind === "listed";
  let end = passed(name, literal, isSecret && scan.judge(literal, name.meaning, needed));
  while (isInList && literal) {
    const next = scan.after(NEXT_ITEM, literal.next);
    literal = next === -1 ? undefined : quotedAt(scan, next);
    if (literal) scan.judge(literal, name.meaning, evidence);
    end = literal?.end ?? end;
  }
  return end;
}

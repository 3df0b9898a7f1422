// A secret as an argument: `setPassword("…")`, `put("password", "…")`, `login("ann", "…")`.
import type { Anchor } from "../anchors.ts";
import { A_PASSWORD, type Evidence } from "../field-names.ts";
import { GAP, quotedAt } from "../literals.ts";
import type { Scan } from "../scan.ts";
import type { Span } from "../spans.ts";
import { type Name, passed } from "./name.ts";

const OPENING = new RegExp(String.raw`\(${GAP}(?:\[\]byte\()?`, "y");
const SECOND_ARGUMENT = /\\{0,15}\]?["'](?:, {0,24}(?:default=)?| to |\)\.(?:fill|type|send_keys|sendKeys)\()/y;
const READS =
  /(?:^|[._])(?:get|fetch|read|load|find|delete|remove|has|is|require|create|make|new|add|expect|parse|match|eat)[\w]*$/;
const STORES =
  /(?:set|put|define|env|get|fetch|header|property|default|config|fill|append|add)\w*(?:\.\w+)?\( ?\\*["']#?$/i;
/** An argument that is no literal, with at most one level of brackets. */
const OTHER_ARGUMENT = /(?:[^,()[\]{}"'`\n]|\([^()\n]{0,100}\)|\{[^{}\n]{0,200}\}|\[[^[\]\n]{0,100}\]){1,100}/y;
const COMMA = new RegExp(`,${GAP}`, "y");
const BYTES = /\[\]byte\(/y;

export function readCall(scan: Scan, name: Name): number | undefined {
  const { text } = scan;
  const isCallee = text[name.end] === "(";
  const start = scan.after(isCallee ? OPENING : SECOND_ARGUMENT, name.end);
  if (start === -1) return undefined;
  if (!name.meaning.isCertain && (isCallee || /[a-z]/.test(name.text))) return name.end;
  const value = quotedAt(scan, start);
  if (!value) return name.end;
  // A list of names.
  if (!isCallee && text[value.next] === "," && !STORES.test(scan.lineBefore(name.start, 40))) return name.end;
  // The name of a migration.
  if (!isCallee && /^\d+_/.test(text.slice(value.start, value.start + 8))) return name.end;
  const isLast = text[value.next] === ")";
  let evidence: Evidence = "mixed";
  if (isCallee && (READS.test(name.text) || text[value.next] === ",")) evidence = "random";
  else if (
    isCallee
      ? /(?:^|\.)(?:[sS]et|[wW]ith)|\.(?:password|apiKey|clientSecret|equals)$/.test(name.text)
      : STORES.test(scan.lineBefore(name.start, 40))
  ) {
    if (isLast) evidence = "word";
  }
  return passed(name, value, value.end - value.start >= 3 && scan.judge(value, name.meaning, evidence));
}

/** Calls that take a secret by position. `anchor` is in the callee, and `rest` goes from there to the arguments. */
const SIGNATURES: [anchor: string, rest: RegExp, positions: number[], evidence: Evidence][] = [
  ["auth", /(?:entication|enticate|_with|Token|enticationToken)?(?: ?[=:] ?)?[([]/y, [1], "mixed"],
  ["plainauth", /\(/y, [2], "word"],
  ["login", /\(/y, [1], "mixed"],
  ["signin", /\w{0,24}\(/y, [1, 2], "mixed"],
  ["credential", /s?(?:\.basic|\.create|Provider)?\(/y, [1, 2], "mixed"],
  ["getconnection", /\(/y, [2], "word"],
  ["_connect", /\(/y, [2], "mixed"],
  ["mysqli", /\(/y, [2], "word"],
  ["pdo(", /(?:)/y, [2], "word"],
  ["sequelize(", /(?:)/y, [2], "mixed"],
  ["bind_s(", /(?:)/y, [1], "mixed"],
  ["jwt.", /(?:sign|verify|encode|decode)\(/y, [1], "mixed"],
  ["hmac", /(?:256|384|512|\.new|\.New|ShaKeyFor)?\(/y, [0, 1], "mixed"],
  ["client(", /(?:)/y, [0, 1], "random"],
  ["cookieparser(", /(?:)/y, [0], "mixed"],
  ["signwith(", /(?:)/y, [1], "mixed"],
  ["signedstring(", /(?:)/y, [0], "mixed"],
  ["bcrypt.", /(?:hash|compare|checkpw|GenerateFromPassword)\w{0,4}\(/y, [0], "mixed"],
];

/** The literals among the first arguments, each at its position. */
function argumentsAt(scan: Scan, start: number): (Span | undefined)[] {
  const found: (Span | undefined)[] = [];
  for (let at = start; at !== -1 && found.length < 3; at = scan.after(COMMA, at)) {
    const literal = quotedAt(scan, Math.max(at, scan.after(BYTES, at)));
    found.push(literal);
    at = literal?.next ?? scan.after(OTHER_ARGUMENT, at);
    if (at === -1) break;
  }
  return found;
}

const SPACE = new RegExp(GAP, "y");

export const SIGNATURE_ANCHORS: Anchor<Scan>[] = SIGNATURES.map(([word, rest, positions, evidence]) => ({
  word,
  read(scan, _start, end) {
    const opened = scan.after(rest, end);
    const found = opened === -1 ? [] : argumentsAt(scan, scan.after(SPACE, opened));
    for (const position of positions) {
      const literal = found[position];
      if (literal) scan.judge(literal, A_PASSWORD, evidence);
    }
    return undefined;
  },
}));

// A column of secrets in CSV, a Markdown table or a database client's output or SQL's `INSERT`; and a row that is a label and a secret.

import type { Anchor } from "../anchors.ts";
import { GAP, quotedAt } from "../literals.ts";
import type { Scan } from "../scan.ts";
import type { Name } from "./name.ts";

const CELL_END = / {0,40}([,|\t]|\r?\n)/y;
const LINE = /[^\r\n]{0,1000}/y;
const NEXT_LINE = /\r?\n/y;
const RULE = /^[\s\d→|+:=-]*$/;

export function readColumn(scan: Scan, name: Name): number | undefined {
  if (!name.meaning.isCertain) return undefined;
  const after = scan.match(CELL_END, name.end)?.[1];
  if (!after) return undefined;
  const before = scan.lineBefore(name.start, 200);
  const separator = after.endsWith("\n") ? before.trimEnd().at(-1) : after;
  if (separator !== "," && separator !== "|" && separator !== "\t") return undefined;
  const rest = scan.match(LINE, name.end)?.[0] ?? "";
  // A heading is plain words, and in CSV no blank follows a comma, as one does in code.
  const heading = before + name.text + rest;
  if (rest.length > 200 || /, |,$|\|\||[(){}=;]/.test(heading)) return undefined;
  if (separator === "|" && /\|\s*$/.test(rest)) judgeCell(scan, name, name.end, rest.split("|"), 1);
  if (/^[\s\d]*[|,]\s*\S+$/.test(heading) || !/^[\p{L}\d\s,|_.+→-]*$/u.test(heading)) return name.end;

  const column = before.split(separator).length - 1;
  const width = heading.split(separator).length;
  let end = name.end + rest.length;
  for (let start = scan.after(NEXT_LINE, end); start !== -1; start = scan.after(NEXT_LINE, end)) {
    const row = scan.match(LINE, start)?.[0] ?? "";
    const cells = row.split(separator);
    end = start + row.length;
    if (row !== "" && RULE.test(row)) continue;
    // A row that does not fit ends the table, and so does the next heading, which keeps the scan linear.
    if (cells.length !== width || scan.names.meaningOf((cells[column] as string).trim())) break;
    judgeCell(scan, name, start, cells, column);
  }
  return name.end;
}

function judgeCell(scan: Scan, name: Name, rowStart: number, cells: string[], column: number): void {
  const [, padding = "", value] = /^([ `"]*)([^\s`"]+)[ `"]*$/.exec(cells[column] ?? "") ?? [];
  if (!value) return;
  const start = rowStart + cells.slice(0, column).reduce((sum, cell) => sum + cell.length + 1, 0) + padding.length;
  scan.judge({ start, end: start + value.length }, name.meaning, "mixed");
}

const COLUMNS = new RegExp(String.raw`[\w."\x60]{1,100} ?\(([^()\n]{1,400})\)${GAP}values`, "iy");
const ROW = new RegExp(String.raw`,?${GAP}\(${GAP}`, "y");
const OTHER_VALUE = /(?:[^,()'\n]|\([^()\n]{0,100}\)){1,100}/y;
const AFTER_VALUE = new RegExp(String.raw`,${GAP}|${GAP}\)`, "y");

function readInsert(scan: Scan, _start: number, end: number): undefined {
  const [head, columns] = scan.match(COLUMNS, end) ?? [];
  const meanings = columns?.split(",").map((column) => scan.names.meaningOf(column.trim())) ?? [];
  if (!head || !meanings.some(Boolean)) return;
  for (let at = scan.after(ROW, end + head.length); at !== -1; at = scan.after(ROW, at)) {
    for (const meaning of meanings) {
      const literal = quotedAt(scan, at);
      if (literal && meaning) scan.judge(literal, meaning, "data");
      at = literal?.next ?? scan.after(OTHER_VALUE, at);
      if (at !== -1) at = scan.after(AFTER_VALUE, at);
      if (at === -1) return;
    }
  }
}

export const INSERT_ANCHOR: Anchor<Scan> = { word: "insert into ", read: readInsert };

import { isObject } from "../../../lib/json.ts";

export interface Run {
  kind: "same" | "removed" | "added";
  lines: string[];
}

/** The table that aligns two texts has a cell for each pair of lines. Past this, the middle is shown as replaced. */
const MAX_CELLS = 9_000_000;

/** A text as it is; anything else as JSON with its names sorted and no trailing commas, so that only real changes differ. */
function linesOf(value: unknown): string[] {
  if (typeof value === "string") return value.split("\n");
  const sorted = (_name: string, member: unknown): unknown =>
    isObject(member) ? Object.fromEntries(Object.entries(member).sort(([a], [b]) => (a < b ? -1 : 1))) : member;
  return (JSON.stringify(value, sorted, 2) ?? "").split(/,?\n/);
}

/** For each pair of positions, the length of the longest common subsequence from there on. */
function commonLengths(a: string[], b: string[]): (i: number, j: number) => number {
  const width = b.length + 1;
  if ((a.length + 1) * width > MAX_CELLS) return () => 0;
  const table = new Uint16Array((a.length + 1) * width);
  const at = (i: number, j: number): number => table[i * width + j] as number;
  for (let i = a.length - 1; i >= 0; i--) {
    for (let j = b.length - 1; j >= 0; j--) {
      table[i * width + j] = a[i] === b[j] ? at(i + 1, j + 1) + 1 : Math.max(at(i + 1, j), at(i, j + 1));
    }
  }
  return at;
}

export function diffJson(before: unknown, after: unknown): Run[] {
  const [old, fresh] = [linesOf(before), linesOf(after)];
  const shorter = Math.min(old.length, fresh.length);
  let [head, tail] = [0, 0];
  while (head < shorter && old[head] === fresh[head]) head++;
  while (head + tail < shorter && old.at(-1 - tail) === fresh.at(-1 - tail)) tail++;
  const [a, b] = [old.slice(head, old.length - tail), fresh.slice(head, fresh.length - tail)];

  const runs: Run[] = [];
  const add = (kind: Run["kind"], line: string | undefined): void => {
    if (runs.at(-1)?.kind !== kind) runs.push({ kind, lines: [] });
    runs.at(-1)?.lines.push(line as string);
  };
  for (const line of old.slice(0, head)) add("same", line);
  const common = commonLengths(a, b);
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    if (a[i] === b[j]) {
      add("same", a[i++]);
      j++;
    } else if (j === b.length || (i < a.length && common(i + 1, j) >= common(i, j + 1))) add("removed", a[i++]);
    else add("added", b[j++]);
  }
  for (const line of old.slice(old.length - tail)) add("same", line);
  return runs;
}

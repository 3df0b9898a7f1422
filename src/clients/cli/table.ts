import { columns, linesOf, widthOf } from "./terminal.ts";

const GAP = "  ";
const LEAST_WIDTH = 10;
/** Text is wrapped to this width before a long name is given a line of its own. */
const EASY_WIDTH = 24;

interface Layout {
  /** Columns to leave out, in this order, while the table is too wide. */
  spare?: number[];
  indent?: number;
}

function widthsOf(rows: string[][]): number[] {
  const widths: number[] = [];
  for (const row of rows) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, widthOf(cell));
  return widths;
}

/** Whether a table fits as it is, with each row on one line. */
export function fits(rows: string[][]): boolean {
  return widthsOf(rows).reduce((sum, width) => sum + GAP.length + width) <= columns();
}

/**
 * Aligned lines that fit the terminal. `alignment` has an `r` at the place of each column that is set to the right.
 * No cell is cut: text wraps within its column, and a first cell that is too long stands above the rest of its row.
 */
export function table(rows: string[][], alignment = "", { spare = [], indent = 0 }: Layout = {}): string[] {
  const widths = widthsOf(rows);
  const room = columns() - indent;
  const shown = new Set(widths.keys());
  let gap = GAP;
  const excess = (): number =>
    [...shown].reduce((sum, at) => sum + (widths[at] as number) + gap.length, -gap.length) - room;
  const narrow = (among: number[], least: number): void => {
    while (excess() > 0) {
      const [widest] = among.sort((a, b) => (widths[b] as number) - (widths[a] as number));
      if (widest === undefined || (widths[widest] as number) <= least) return;
      widths[widest] = (widths[widest] as number) - 1;
    }
  };
  for (const at of spare) if (excess() > 0) shown.delete(at);
  if (excess() > 0 && excess() < shown.size && shown.size > 3) gap = " ";
  const others = [...shown].slice(1);
  const hasSpaces = (at: number): boolean => rows.some((row) => row[at]?.includes(" "));
  narrow(
    others.filter((at) => alignment[at] !== "r" && hasSpaces(at)),
    EASY_WIDTH,
  );
  narrow([0], LEAST_WIDTH);
  narrow(others.filter(hasSpaces), LEAST_WIDTH);
  narrow(others, LEAST_WIDTH);

  const pad = (text: string, at: number): string => {
    const spaces = " ".repeat(Math.max(0, (widths[at] as number) - widthOf(text)));
    return alignment[at] === "r" ? spaces + text : text + spaces;
  };
  const lines = rows.flatMap(([first = "", ...rest]) => {
    const isAbove = widthOf(first) > (widths[0] as number);
    const cells = [isAbove ? "" : first, ...rest].map((cell, at) => linesOf(cell, widths[at] as number));
    const height = Math.max(...[...shown].map((at) => cells[at]?.length ?? 0));
    const own = Array.from({ length: height }, (_, line) => [...shown].map((at) => pad(cells[at]?.[line] ?? "", at)));
    const texts = own.map((line) => line.join(gap).trimEnd());
    return isAbove ? [...linesOf(first, Math.max(LEAST_WIDTH, room)), ...texts.filter(Boolean)] : texts;
  });
  return lines.map((line) => " ".repeat(indent) + line);
}

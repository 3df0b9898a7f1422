import { columns, table, widthOf } from "../terminal.ts";

/** The least that is kept for names, when long ones get a line to themselves. */
const NAME_WIDTH = 12;

export function fits(lines: string[]): boolean {
  return lines.every((line) => widthOf(line) <= columns());
}

/** A table whose first column is a name. Names are there to be copied, so one that is too long is set above its row. */
export function namedRows(rows: string[][], alignment: string): string[] {
  const figures = table(
    rows.map(([, ...rest]) => ["", ...rest]),
    alignment,
  );
  const room = Math.max(NAME_WIDTH, columns() - Math.max(...figures.map(widthOf)));
  const isLong = (name = ""): boolean => widthOf(name) > room;
  const lines = table(
    rows.map((row) => (isLong(row[0]) ? row.with(0, "") : row)),
    alignment,
  );
  return rows.flatMap(([name = ""], at) => [...(isLong(name) ? [name] : []), lines[at] as string]);
}

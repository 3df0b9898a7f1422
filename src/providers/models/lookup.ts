import type { Capabilities } from "../../config/capabilities.ts";
import { entriesMatching } from "../../lib/wildcard.ts";
import { bareNameOf, type ModelName, parseName } from "./name.ts";

export interface ModelTable {
  /** By name, with `*` for any text. The most specific applies, and before any of `lines`. */
  names?: Record<string, Capabilities>;
  /**
   * For the families that are numbered. A row holds from its version until the next row with the same words, so a model
   * that is newer than the table is taken to be like the newest of its line.
   */
  lines?: Record<string, Capabilities>;
}

type Row = ModelName & { version: number; capabilities: Capabilities };

/** No model's name is longer, and a caller chooses it. */
const MAX_NAME_CHARS = 256;
const rowsOfTable = new WeakMap<ModelTable, Row[]>();

/** What the first of `tables` that knows the model says of it. */
export function lookUp(model: string, tables: ModelTable[]): Capabilities | undefined {
  if (model.length > MAX_NAME_CHARS) return undefined;
  const bareName = bareNameOf(model);
  const name = parseName(bareName);
  for (const table of tables) {
    const found = entriesMatching(table.names ?? {}, [bareName]).at(-1) ?? (name && inLines(name, table));
    if (found) return found;
  }
  return undefined;
}

function inLines({ family, version, words }: ModelName, table: ModelTable): Capabilities | undefined {
  const upTo = version ?? (words.includes("latest") ? Infinity : 0);
  return rowsOf(table).find(
    (row) => row.family === family && row.version <= upTo && row.words.every((word) => words.includes(word)),
  )?.capabilities;
}

/** Those with the most words first, and of those the newest. */
function rowsOf(table: ModelTable): Row[] {
  const rows =
    rowsOfTable.get(table) ??
    Object.entries(table.lines ?? {})
      .flatMap(([key, capabilities]) => {
        const name = parseName(key);
        return name ? [{ ...name, version: name.version ?? 0, capabilities }] : [];
      })
      .sort((a, b) => b.words.length - a.words.length || b.version - a.version);
  rowsOfTable.set(table, rows);
  return rows;
}

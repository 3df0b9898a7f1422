import { globSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";

// A table by its columns and not by its SQL, which reads differently after an ALTER TABLE.
const DEFINITIONS = `
  SELECT m.type || ' ' || m.name AS line FROM sqlite_master m
  UNION SELECT 'column ' || m.name || '.' || c.name || ' ' || c.type || ' key ' || c.pk
    FROM sqlite_master m, pragma_table_info(m.name) c WHERE m.type = 'table' AND m.sql NOT LIKE 'CREATE VIRTUAL%'
  UNION SELECT 'index ' || m.name || ' has ' || c.name || ' at ' || c.seqno
    FROM sqlite_master m, pragma_index_info(m.name) c WHERE m.type = 'index'`;

/** The tables, columns and indexes in the objects of one class. Their runtime must have stopped. */
export function tablesOf(state: string, storage: string): string[] {
  const lines = globSync(`**/${storage}/*.sqlite`, { cwd: state }).flatMap((file) => {
    using database = new DatabaseSync(join(state, file));
    return database
      .prepare(DEFINITIONS)
      .all()
      .map(({ line }) => String(line));
  });
  // The runtime makes tables of its own as it needs them.
  return [...new Set(lines)].filter((line) => !/ (_cf_|__miniflare)/.test(line)).sort();
}

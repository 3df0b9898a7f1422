// Stats by session are added up from the index when they are asked for. Rollups for each session would be billed on
// every batch, and would be one more place that erasure has to reach.
import type { Database } from "../../../lib/database.ts";
import { firstIdAt } from "../../../records/ids.ts";
import { parseSummary } from "../../../records/lines.ts";
import { addShare, countCall } from "../../../records/metrics.ts";
import { sharesOf } from "../../../records/totals.ts";
import { type Cell, Cells, labelsOf, type StatsQuery } from "./cells.ts";

/** Writes wait behind no more than this. */
const CALLS_PER_PAGE = 2000;

export interface CellsPage {
  cells: Cell[];
  /** The id to go on after, unless this is the last page. */
  after?: string;
}

/** A page of the calls in the query's range, as cells. Undefined if the range has over `maxCalls`. */
export function sumIndexedCalls(
  db: Database,
  query: StatsQuery,
  after: string | undefined,
  maxCalls: number,
): CellsPage | undefined {
  const { session } = query.where;
  const source = session === undefined ? "calls WHERE" : "calls INDEXED BY calls_by_session WHERE session = ? AND";
  const range = `FROM ${source} id > ? AND id < ? ORDER BY id`;
  const values = [...(session === undefined ? [] : [session]), after ?? firstIdAt(query.from), firstIdAt(query.to)];
  if (!after && db.first(`SELECT 1 ${range} LIMIT 1 OFFSET ?`, ...values, maxCalls)) return undefined;

  const rows = db.all<{ id: string; summary: string }>(
    `SELECT id, summary ${range} LIMIT ${CALLS_PER_PAGE}`,
    ...values,
  );
  const cells = new Cells(query);
  for (const { summary } of rows) {
    const call = parseSummary(summary);
    for (const [position, share] of sharesOf(call).entries()) {
      const metrics = cells.at(call.timestamp, labelsOf(call, share), call.sessionId);
      if (!metrics) continue;
      addShare(metrics, share);
      if (position === 0) countCall(metrics, call);
    }
  }
  return { cells: cells.list(), after: rows.length === CALLS_PER_PAGE ? rows.at(-1)?.id : undefined };
}

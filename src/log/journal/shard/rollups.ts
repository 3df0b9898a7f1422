import type { Database } from "../../../lib/database.ts";
import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS } from "../../../lib/time.ts";
import { parseSummary } from "../../../records/lines.ts";
import {
  addMetrics,
  addShare,
  countCall,
  isNothing,
  type Metrics,
  metricsAt,
  noMetrics,
  type StoredMetrics,
  subtractMetrics,
  sumMetrics,
} from "../../../records/metrics.ts";
import { sharesOf } from "../../../records/totals.ts";
import type { Summary } from "../../../records/types.ts";
import { type Cell, Cells, type Labels, labelsOf, type StatsQuery } from "./cells.ts";

export const MINUTE_ROLLUPS_KEPT_MS = 2 * DAY_MS;
const CALLS_PER_STEP = 2000;

type Row = [step: number, perUser: number, start: number, labels: string];
const IS_ROW = "step = ? AND per_user = ? AND start = ? AND labels = ?";

/**
 * Totals by minute and by hour. They are kept with and without the user, so that only a question about users reads
 * a row for each. Calls are added in bulk, when a batch is written or stats are asked for.
 */
export class Rollups {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Adds every call that has been indexed since the last time. */
  catchUp(): void {
    while (this.#db.transaction(() => this.#addNextCalls()));
  }

  /** Undefined if the answer would have more than `MAX_CELLS` cells. */
  query(query: StatsQuery): Cell[] | undefined {
    const { from, to, intervalMs, groupBy, where } = query;
    this.catchUp();
    const cells = new Cells(query);
    const rows = this.#db.each<{ start: number; labels: string; metrics: string }>(
      "SELECT start, labels, metrics FROM rollups WHERE step = ? AND per_user = ? AND start >= ? AND start < ?",
      Math.min(intervalMs, HOUR_MS),
      groupBy === "user" || where.user !== undefined ? 1 : 0,
      from,
      to,
    );
    for (const row of rows) {
      const metrics = cells.at(row.start, JSON.parse(row.labels) as Labels);
      if (metrics) addMetrics(metrics, JSON.parse(row.metrics) as StoredMetrics);
      if (cells.areTooMany) return undefined;
    }
    return cells.list();
  }

  /** Counts a call that the index will never have. */
  addUnindexed(call: Summary): void {
    for (const [row, metrics] of rowsOf([call])) this.#addToRow(row, metrics);
  }

  /** Takes calls that have been counted out of their users' figures. No total changes. */
  disown(calls: Summary[]): void {
    for (const [row, metrics] of rowsOf(calls.filter((call) => call.userId !== null))) {
      if (row[1] === 1) this.#disownRow(row, metrics);
    }
  }

  /** Likewise for what is left of a user, or of a key's users, from calls that are no longer in the index. */
  disownAll({
    key = null,
    userId = null,
    before,
  }: {
    key?: string | null;
    userId?: string | null;
    before: number;
  }): void {
    const query = `SELECT step, start, labels FROM rollups WHERE step IN (${MINUTE_MS}, ${HOUR_MS}) AND per_user = 1
      AND start < ?1 AND (?2 IS NULL OR labels ->> 2 = ?2) AND labels ->> 3 = coalesce(?3, labels ->> 3)`;
    const rows = this.#db.all<{ step: number; start: number; labels: string }>(query, before, key, userId);
    this.#db.transaction(() => {
      for (const { step, start, labels } of rows) this.#disownRow([step, 1, start, labels]);
    });
  }

  expire(before: number, now: number): void {
    this.#remove(MINUTE_MS, 0, Math.max(before, now - MINUTE_ROLLUPS_KEPT_MS));
    this.#remove(MINUTE_MS, 1, now - MINUTE_ROLLUPS_KEPT_MS);
    this.#remove(HOUR_MS, 0, before);
    this.expireUsers(before);
  }

  /** Rows per user grow with the calls, so they go whenever the calls leave the index. */
  expireUsers(before: number): void {
    for (const step of [MINUTE_MS, HOUR_MS]) this.#remove(step, 1, floorTo(before, step));
  }

  #remove(step: number, perUser: number, before: number): void {
    this.#db.run("DELETE FROM rollups WHERE step = ? AND per_user = ? AND start < ?", step, perUser, before);
  }

  #addNextCalls(): boolean {
    const rows = this.#db.all<{ seq: number; summary: string }>(
      "SELECT seq, summary FROM calls WHERE seq > ? ORDER BY seq LIMIT ?",
      this.#db.get<number>("rolledUpTo") ?? 0,
      CALLS_PER_STEP,
    );
    if (rows.length === 0) return false;

    for (const [row, metrics] of rowsOf(rows.map(({ summary }) => parseSummary(summary)))) this.#addToRow(row, metrics);
    this.#db.set("rolledUpTo", rows.at(-1)?.seq);
    return rows.length === CALLS_PER_STEP;
  }

  #addToRow(row: Row, metrics: Metrics): void {
    this.#write(row, addMetrics(this.#read(row) ?? noMetrics(), metrics));
  }

  #read(row: Row): Metrics | undefined {
    const known = this.#db.first<{ metrics: string }>(`SELECT metrics FROM rollups WHERE ${IS_ROW}`, ...row);
    return known && sumMetrics([JSON.parse(known.metrics) as StoredMetrics]);
  }

  #write(row: Row, metrics: Metrics): void {
    this.#db.run("INSERT OR REPLACE INTO rollups VALUES (?, ?, ?, ?, ?)", ...row, JSON.stringify(metrics));
  }

  /** Moves `metrics`, or else all that the row has, from a user's row to the one for calls without a user. */
  #disownRow(row: Row, metrics?: Metrics): void {
    const known = this.#read(row);
    if (!known) return;
    const [step, perUser, start, labels] = row;
    this.#addToRow(
      [step, perUser, start, JSON.stringify((JSON.parse(labels) as Labels).with(3, null))],
      metrics ?? known,
    );
    if (metrics && !isNothing(subtractMetrics(known, metrics))) this.#write(row, known);
    else this.#db.run(`DELETE FROM rollups WHERE ${IS_ROW}`, ...row);
  }
}

/** What these calls add to each row. */
function rowsOf(calls: Summary[]): [Row, Metrics][] {
  const byMinute = new Map<string, Metrics>();
  for (const call of calls) {
    for (const [position, share] of sharesOf(call).entries()) {
      const labels = labelsOf(call, share);
      const metrics = metricsAt(byMinute, JSON.stringify([floorTo(call.timestamp, MINUTE_MS), labels]));
      addShare(metrics, share);
      if (position === 0) countCall(metrics, call);
    }
  }
  const additions = new Map<string, Metrics>();
  for (const [cell, metrics] of byMinute) {
    const [minute, labels] = JSON.parse(cell) as [number, Labels];
    for (const step of [MINUTE_MS, HOUR_MS]) {
      for (const [perUser, kept] of [labels.with(3, null), labels].entries()) {
        addMetrics(
          metricsAt(additions, JSON.stringify([step, perUser, floorTo(minute, step), JSON.stringify(kept)])),
          metrics,
        );
      }
    }
  }
  return [...additions].map(([row, metrics]) => [JSON.parse(row) as Row, metrics]);
}

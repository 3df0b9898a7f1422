import type { Database } from "../../../lib/database.ts";
import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS } from "../../../lib/time.ts";
import { parseSummary } from "../../../records/lines.ts";
import { addMetrics, countCall, type Metrics, metricsAt } from "../../../records/metrics.ts";
import { addTotals, sharesOf } from "../../../records/totals.ts";

export const DIMENSIONS = ["provider", "model", "key", "user"] as const;
export type Dimension = (typeof DIMENSIONS)[number];

export const MINUTE_ROLLUPS_KEPT_MS = 2 * DAY_MS;
/** Pairs of interval and group in one answer. */
export const MAX_CELLS = 20_000;
const CALLS_PER_STEP = 2000;

export interface RollupQuery {
  from: number;
  to: number;
  /** A minute, an hour or a day. `from` and `to` are multiples of a minute for the first, of an hour otherwise. */
  intervalMs: number;
  groupBy?: Dimension;
  where: Partial<Record<Dimension, string>>;
}

export interface RollupCell {
  start: number;
  group: string | null;
  metrics: Metrics;
}

type Labels = [provider: string | null, model: string | null, key: string, user: string | null, alias: string | null];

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
  query({ from, to, intervalMs, groupBy, where }: RollupQuery): RollupCell[] | undefined {
    this.catchUp();
    const cells = new Map<string, Metrics>();
    const rows = this.#db.each<{ start: number; labels: string; metrics: string }>(
      "SELECT start, labels, metrics FROM rollups WHERE step = ? AND per_user = ? AND start >= ? AND start < ?",
      Math.min(intervalMs, HOUR_MS),
      groupBy === "user" || where.user !== undefined ? 1 : 0,
      from,
      to,
    );
    for (const row of rows) {
      const [provider, model, key, user, alias] = JSON.parse(row.labels) as Labels;
      const labels = { provider, model, key, user };
      const matches = (name: Dimension): boolean =>
        where[name] === undefined ||
        where[name] === labels[name] ||
        (name === "model" && [alias, `${provider}/${model}`].includes(where[name]));
      if (!DIMENSIONS.every(matches)) continue;
      const cell = JSON.stringify([floorTo(row.start, intervalMs), groupBy ? labels[groupBy] : null]);
      addMetrics(metricsAt(cells, cell), JSON.parse(row.metrics) as Metrics);
      if (cells.size > MAX_CELLS) return undefined;
    }
    return [...cells].map(([cell, metrics]) => {
      const [start, group] = JSON.parse(cell) as [number, string | null];
      return { start, group, metrics };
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

    const byMinute = new Map<string, Metrics>();
    for (const call of rows.map((row) => parseSummary(row.summary))) {
      const isAlias = call.provider !== null && call.requestedModel !== `${call.provider}/${call.model}`;
      for (const [position, share] of sharesOf(call).entries()) {
        const labels: Labels = [
          share.provider,
          share.model,
          call.key,
          call.userId,
          isAlias ? call.requestedModel : null,
        ];
        const metrics = metricsAt(byMinute, JSON.stringify([floorTo(call.timestamp, MINUTE_MS), labels]));
        addTotals(metrics, share);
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
    for (const [row, metrics] of additions) this.#addToRow(JSON.parse(row) as (string | number)[], metrics);
    this.#db.set("rolledUpTo", rows.at(-1)?.seq);
    return rows.length === CALLS_PER_STEP;
  }

  #addToRow(row: (string | number)[], metrics: Metrics): void {
    const known = this.#db.first<{ metrics: string }>(
      "SELECT metrics FROM rollups WHERE step = ? AND per_user = ? AND start = ? AND labels = ?",
      ...row,
    );
    if (known) addMetrics(metrics, JSON.parse(known.metrics) as Metrics);
    this.#db.run("INSERT OR REPLACE INTO rollups VALUES (?, ?, ?, ?, ?)", ...row, JSON.stringify(metrics));
  }
}

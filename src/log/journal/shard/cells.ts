// What stats are asked for, and how figures are sorted into the answer, whether they come from rollups or from calls.
import { floorTo } from "../../../lib/time.ts";
import { addMetrics, type Metrics, metricsAt, type StoredMetrics } from "../../../records/metrics.ts";
import type { Summary } from "../../../records/types.ts";

export const DIMENSIONS = ["provider", "model", "key", "user", "session"] as const;
export type Dimension = (typeof DIMENSIONS)[number];

/** Pairs of interval and group in one answer. */
export const MAX_CELLS = 20_000;

export interface StatsQuery {
  from: number;
  to: number;
  /** A minute, an hour or a day. `from` and `to` are multiples of a minute for the first, of an hour otherwise. */
  intervalMs: number;
  /** Gives one cell for each group, over the whole range. */
  isSummed?: boolean;
  /** A target is `provider/model`, and has a cell for each key. */
  groupBy?: Dimension | "target";
  where: Partial<Record<Dimension, string>>;
}

export interface Cell {
  start: number;
  group: string | null;
  /** Of a session or a target. */
  key?: string;
  metrics: StoredMetrics;
}

export type Labels = [
  provider: string | null,
  model: string | null,
  key: string,
  user: string | null,
  alias: string | null,
];

export function labelsOf(call: Summary, { provider, model }: Pick<Summary, "provider" | "model">): Labels {
  const isAlias = call.provider !== null && call.requestedModel !== `${call.provider}/${call.model}`;
  return [provider, model, call.key, call.userId, isAlias ? call.requestedModel : null];
}

export class Cells {
  readonly #query: StatsQuery;
  readonly #cells = new Map<string, Metrics>();

  constructor(query: StatsQuery) {
    this.#query = query;
  }

  get areTooMany(): boolean {
    return this.#cells.size > MAX_CELLS;
  }

  /** The figures that these labels count in, unless the query's filters leave them out. */
  at(time: number, [provider, model, key, user, alias]: Labels, session: string | null = null): Metrics | undefined {
    const { from, intervalMs, isSummed, groupBy, where } = this.#query;
    const target = provider === null ? null : `${provider}/${model}`;
    const labels = { provider, model, key, user, session, target };
    const matches = (name: Dimension): boolean =>
      where[name] === undefined ||
      where[name] === labels[name] ||
      (name === "model" && [alias, target].includes(where[name]));
    if (!DIMENSIONS.every(matches)) return undefined;
    const place = [isSummed ? from : floorTo(time, intervalMs), groupBy ? labels[groupBy] : null];
    const isByKey = groupBy === "target" || (groupBy === "session" && session !== null);
    return metricsAt(this.#cells, JSON.stringify(isByKey ? [...place, key] : place));
  }

  /** Takes in cells of the same query, from another page or shard. */
  merge(cells: Cell[]): void {
    for (const { start, group, key, metrics } of cells) {
      addMetrics(metricsAt(this.#cells, JSON.stringify(key ? [start, group, key] : [start, group])), metrics);
    }
  }

  list(): Cell[] {
    return [...this.#cells].map(([place, metrics]) => {
      const [start, group, key] = JSON.parse(place) as [number, string | null, string?];
      return { start, group, key, metrics };
    });
  }
}

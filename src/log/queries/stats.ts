import { tracks } from "../../config/logging.ts";
import { GatewayError } from "../../lib/errors.ts";
import type { JsonObject } from "../../lib/json.ts";
import { addMetrics, callCount, type Metrics, metricsAt, noMetrics, percentilesOf } from "../../records/metrics.ts";
import { spoolPrefix } from "../archive/layout.ts";
import type { Backlog } from "../journal/shard/journal-reader.ts";
import { MAX_CELLS, type RollupCell, type RollupQuery } from "../journal/shard/rollups.ts";
import type { JournalClient } from "../journal/worker/client.ts";

/** Calls, latency, tokens and cost over time, and the state of the log's backlog. */
export async function readStats(journal: JournalClient, query: RollupQuery, maxGroups: number): Promise<JsonObject> {
  await journal.settleLocalWrites();
  const [shards, spooled] = await Promise.all([journal.askAll((shard) => shard.stats(query)), countSpooled(journal)]);
  const cells = shards.flatMap((shard) => shard.cells ?? tooManyCells());

  const showsSuccessRate = tracks(journal.logging, "trackSuccessRates");
  const describe = (some: RollupCell[]): JsonObject => {
    const byStart = new Map<number, Metrics>();
    for (const { start, metrics } of some) addMetrics(metricsAt(byStart, start), metrics);
    const series = [...byStart].sort(([a], [b]) => a - b);
    return {
      totals: present([...byStart.values()].reduce(addMetrics, noMetrics()), showsSuccessRate),
      series: series.map(([start, metrics]) => ({ start, ...present(metrics, showsSuccessRate) })),
    };
  };

  const callsIn = (some: RollupCell[]): number => some.reduce((sum, cell) => sum + callCount(cell.metrics), 0);
  const groups = query.groupBy ? [...Map.groupBy(cells, (cell) => cell.group)] : [];
  const busiestFirst = groups
    .map(([group, some]) => ({ group, some, calls: callsIn(some) }))
    .sort((a, b) => b.calls - a.calls);
  return {
    ...describe(cells),
    groups: busiestFirst.slice(0, maxGroups).map(({ group, some }) => ({ group, ...describe(some) })),
    moreGroups: Math.max(0, groups.length - maxGroups),
    backlog: { ...sumBacklogs(shards.map((shard) => shard.backlog)), spooled },
  };
}

function tooManyCells(): never {
  const message = `This asks for more than ${MAX_CELLS} figures. Use a shorter range, a longer interval or a filter.`;
  throw new GatewayError(400, "too_many_groups", message, { param: "groupBy" });
}

function present(metrics: Metrics, showsSuccessRate: boolean): JsonObject {
  const calls = callCount(metrics);
  const { outcomes, usage, cost, unpricedCalls } = metrics;
  return {
    calls,
    errors: calls - outcomes.success,
    outcomes,
    successRate: showsSuccessRate && calls > 0 ? outcomes.success / calls : null,
    latency: percentilesOf(metrics.latency),
    timeToFirstToken: percentilesOf(metrics.timeToFirstToken),
    usage,
    cost,
    unpricedCalls,
  };
}

function sumBacklogs(backlogs: Backlog[]): JsonObject {
  const sum = (field: "inFlight" | "records" | "bytes"): number =>
    backlogs.reduce((total, one) => total + one[field], 0);
  const oldestAt = Math.min(...backlogs.map((backlog) => backlog.oldestAt ?? Infinity));
  const oldestAgeMs = oldestAt === Infinity ? null : Math.max(0, Date.now() - oldestAt);
  return { inFlight: sum("inFlight"), records: sum("records"), bytes: sum("bytes"), oldestAgeMs };
}

/** Up to one page. Null if R2 cannot be read, which is just when the rest of the backlog matters. */
async function countSpooled({ env, logging }: JournalClient): Promise<number | null> {
  try {
    return (await env.LOGS.list({ prefix: spoolPrefix(logging) })).objects.length;
  } catch {
    return null;
  }
}

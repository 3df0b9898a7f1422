import { CALL_STREAMS, keptSince } from "../../config/logging.ts";
import type { Remote } from "../../lib/bindings.ts";
import { floorTo, HOUR_MS, MINUTE_MS } from "../../lib/time.ts";
import { sumMetrics } from "../../records/metrics.ts";
import { type ByKind, changeOf, isUnpriced, type Spent, splitCostChange } from "../../records/spending/cost-change.ts";
import type { Contributor, CostChange } from "../../records/spending/report.ts";
import type { Cell, StatsQuery } from "../journal/shard/cells.ts";
import type { Journal } from "../journal/shard/journal.ts";
import { MINUTE_ROLLUPS_KEPT_MS } from "../journal/shard/rollups.ts";
import type { JournalClient } from "../journal/worker/client.ts";
import { byGroup, cellsFromIndex, indexedSinceOf, needsIndex, requireCells, type ShardCells } from "./cells.ts";

/** Pairing models takes time by the square of their number. */
const MAX_MODELS = 1000;
/** For each shard and period. Past this, the answer does without its list of sessions rather than keep a page waiting. */
const MAX_CALLS_FOR_SESSIONS = 25_000;

type Range = Pick<StatsQuery, "from" | "to">;

export interface CostQuestion extends Range, Pick<StatsQuery, "where"> {
  /** How many of each kind of contributor to name. */
  limit: number;
  /** List prices for `provider/model`. */
  ratesOf: (target: string) => ByKind | null;
}

interface Compared extends Pick<Cell, "group" | "key"> {
  previous: Spent;
  current: Spent;
}

/** A period's cost against that of the period before it. `from` and `to` are those of whole rollups. */
export async function readCostChange(journal: JournalClient, question: CostQuestion): Promise<CostChange> {
  const { where, limit, ratesOf } = question;
  const now = Date.now();
  const [earlier, later] = periodsOf(question, now);
  const isKept = earlier.from >= keptSince(journal.logging, CALL_STREAMS, now);
  const pieces = (isKept ? [earlier, later] : [later]).flatMap(piecesOf);
  const groupings = isKept ? (["target", "user", "session"] as const) : (["target"] as const);

  await journal.settleLocalWrites();
  const shards = await journal.askAll((shard) =>
    askShard(
      shard,
      groupings.map((groupBy) => pieces.map((piece) => ({ ...piece, groupBy, where, isSummed: true }))),
    ),
  );
  const [targets = [], users, sessions] = groupings.map((_, at) => shards.flatMap(({ cells }) => cells[at] ?? []));
  const compare = (cells: Cell[]): Omit<Compared, "group"> => ({
    previous: spentIn(cells.filter(({ start }) => start < later.from)),
    current: spentIn(cells.filter(({ start }) => start >= later.from)),
  });
  const compareGroups = (all: Cell[]): Compared[] =>
    byGroup(all).map(({ cells, ...name }) => ({ ...name, ...compare(cells) }));

  const cells = requireCells(targets);
  const { previous, current } = compare(cells);
  const isIndexed = earlier.from > (indexedSinceOf(shards) ?? -1);
  const hasPrevious = isKept && (isIndexed || (where.user === undefined && where.session === undefined));
  const periods = { current: { ...later, ...current }, previous: hasPrevious ? { ...earlier, ...previous } : null };
  if (!hasPrevious || isUnpriced(previous) || isUnpriced(current)) {
    const behind = { models: null, keys: null, users: null, sessions: null };
    return { ...periods, change: null, parts: null, estimated: false, behind };
  }

  const models = [...Map.groupBy(cells, (cell) => cell.group)].filter(([, own]) => spentIn(own).cost !== null);
  if (models.length > MAX_MODELS) requireCells(["too_many_groups"]);
  const spendings = models.map(([target, own]) => ({
    keys: compareGroups(own).map(({ key = "", ...spent }) => ({ key, ...spent })),
    rates: target === null ? null : ratesOf(target),
    spent: spentIn(own),
  }));
  const largestBy = (name: "group" | "key"): Contributor[] =>
    largest(compareGroups(cells.map((cell) => ({ ...cell, group: cell[name] ?? null, key: undefined }))), limit);
  const contributors = (answers: ShardCells[] | undefined): Contributor[] | null =>
    isIndexed && answers?.every(Array.isArray) ? largest(compareGroups(requireCells(answers)), limit) : null;
  return {
    ...periods,
    change: changeOf({ previous, current }),
    parts: splitCostChange(spendings),
    estimated: spendings.some(({ rates, spent }) => spent.cost && (spent.usage.estimated || (!rates && previous.cost))),
    behind: {
      models: largestBy("group"),
      keys: largestBy("key"),
      users: contributors(users),
      sessions: contributors(sessions),
    },
  };
}

/** A period that is still running is compared with as much of the one before, so that steady use shows no change. */
function periodsOf({ from, to }: Range, now: number): [earlier: Range, later: Range] {
  const length = to - from;
  const soFar = Math.max(from, Math.min(to, floorTo(now, MINUTE_MS) + MINUTE_MS));
  const hasMinutes = floorTo(soFar - length, HOUR_MS) >= now - MINUTE_ROLLUPS_KEPT_MS;
  const end = hasMinutes ? soFar : to;
  return [
    { from: from - length, to: end - length },
    { from, to: end },
  ];
}

/** A range as whole hours where it has them, and minutes at its ends. */
function piecesOf({ from, to }: Range): Pick<StatsQuery, "from" | "to" | "intervalMs">[] {
  const firstHour = Math.min(to, floorTo(from + HOUR_MS - 1, HOUR_MS));
  const lastHour = Math.max(firstHour, floorTo(to, HOUR_MS));
  return [
    { from, to: firstHour, intervalMs: MINUTE_MS },
    { from: firstHour, to: lastHour, intervalMs: HOUR_MS },
    { from: lastHour, to, intervalMs: MINUTE_MS },
  ].filter((piece) => piece.from < piece.to);
}

/** Answers each list of queries. All that rollups can answer takes one call, and so agrees with itself. */
async function askShard(
  shard: Remote<Journal>,
  lists: StatsQuery[][],
): Promise<{ cells: ShardCells[][]; trimmedBefore?: string }> {
  const rolledUp = lists.flat().filter((query) => !needsIndex(query));
  const { cells, trimmedBefore } = await shard.rollupsOf(rolledUp);
  const answer = async (query: StatsQuery): Promise<ShardCells> =>
    needsIndex(query)
      ? cellsFromIndex(shard, query, query.where.session === undefined ? MAX_CALLS_FOR_SESSIONS : undefined)
      : (cells[rolledUp.indexOf(query)] ?? "too_many_groups");
  return { cells: await Promise.all(lists.map((queries) => Promise.all(queries.map(answer)))), trimmedBefore };
}

function spentIn(cells: Cell[]): Spent {
  const { billedCalls, usage, cost, unpricedCalls } = sumMetrics(cells.map((cell) => cell.metrics));
  return { billedCalls, usage, cost, unpricedCalls };
}

function largest(groups: Compared[], limit: number): Contributor[] {
  const costOf = (spent: Spent): number | null => (isUnpriced(spent) ? null : (spent.cost ?? 0));
  return groups
    .map((one) => ({ ...one, previous: costOf(one.previous), current: costOf(one.current), change: changeOf(one) }))
    .filter(({ change }) => change !== 0)
    .sort((a, b) => Math.abs(b.change) - Math.abs(a.change))
    .slice(0, limit);
}

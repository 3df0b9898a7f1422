import type { Remote } from "../../lib/bindings.ts";
import { GatewayError } from "../../lib/errors.ts";
import { parseRequestId } from "../../records/ids.ts";
import { type Cell, Cells, MAX_CELLS, type StatsQuery } from "../journal/shard/cells.ts";
import type { Journal } from "../journal/shard/journal.ts";

/** For one question, in one shard. */
const MAX_SUMMED_CALLS = 100_000;
const REFUSALS = {
  too_many_groups: `This asks for more than ${MAX_CELLS} figures. Use a shorter range, a longer interval or a filter.`,
  too_many_calls: `Stats by session read each call, and a shard has more than ${MAX_SUMMED_CALLS} in this range. Use a shorter range, or one session.`,
};

/** A shard's cells, or why it gave none. */
export type ShardCells = Cell[] | keyof typeof REFUSALS;

export function needsIndex({ groupBy, where }: StatsQuery): boolean {
  return groupBy === "session" || where.session !== undefined;
}

export async function cellsFromIndex(
  shard: Remote<Journal>,
  query: StatsQuery,
  maxCalls = MAX_SUMMED_CALLS,
): Promise<ShardCells> {
  const cells = new Cells(query);
  let after: string | undefined;
  do {
    const page = await shard.sumCalls(query, after, maxCalls);
    if (!page) return "too_many_calls";
    cells.merge(page.cells);
    if (cells.areTooMany) return "too_many_groups";
    after = page.after;
  } while (after);
  return cells.list();
}

/** All the cells. Throws if any shard refused. */
export function requireCells(answers: ShardCells[]): Cell[] {
  return answers.flatMap((answer) => {
    if (typeof answer !== "string") return answer;
    throw new GatewayError(400, answer, REFUSALS[answer], { param: answer === "too_many_calls" ? "from" : "groupBy" });
  });
}

export function byGroup(cells: Cell[]): (Pick<Cell, "group" | "key"> & { cells: Cell[] })[] {
  const groups = Map.groupBy(cells, ({ group, key }) => JSON.stringify([group, key]));
  return [...groups.values()].map((own) => ({ group: own[0]?.group ?? null, key: own[0]?.key, cells: own }));
}

/** Calls before this time may have left a full index, and with it the figures by user and by session. */
export function indexedSinceOf(shards: { trimmedBefore?: string }[]): number | null {
  const times = shards.flatMap(({ trimmedBefore = "" }) => parseRequestId(trimmedBefore.slice(0, -1))?.time ?? []);
  return times.length > 0 ? Math.max(...times) : null;
}

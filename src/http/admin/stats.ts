import { z } from "zod";
import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS } from "../../lib/time.ts";
import { DIMENSIONS, MINUTE_ROLLUPS_KEPT_MS } from "../../log/journal/shard/rollups.ts";
import { readStats } from "../../log/queries/stats.ts";
import type { AppContext } from "../context.ts";
import { pageSize, readQuery, refuse, timeRange } from "../query.ts";

const INTERVALS_MS = { minute: MINUTE_MS, hour: HOUR_MS, day: DAY_MS };

export const statsParameters = {
  ...timeRange,
  interval: z.enum(["minute", "hour", "day"]).optional(),
  groupBy: z.enum(DIMENSIONS).optional(),
  limit: pageSize(50, 1000),
  provider: z.string().optional(),
  model: z.string().optional(),
  key: z.string().optional(),
  user: z.string().optional(),
};

export async function statsRoute(c: AppContext): Promise<Response> {
  const now = Date.now();
  const {
    to: end = now + 1,
    from: start = Math.max(0, end - DAY_MS),
    interval: asked,
    groupBy,
    limit,
    ...where
  } = readQuery(c, statsParameters);
  const hasMinutes = start >= now - MINUTE_ROLLUPS_KEPT_MS;
  if (asked === "minute" && !hasMinutes) refuse("interval", "Figures by the minute are kept for two days");
  const interval = asked ?? usualInterval(end - start, hasMinutes);

  // Rollups cannot be split, so the range widens to whole ones, and the answer says how far.
  const step = Math.min(INTERVALS_MS[interval], HOUR_MS);
  const range = { from: floorTo(start, step), to: floorTo(end + step - 1, step) };
  const query = { ...range, intervalMs: INTERVALS_MS[interval], groupBy, where };
  return Response.json({
    ...range,
    interval,
    groupBy: groupBy ?? null,
    ...(await readStats(c.var.runtime.journal, query, limit)),
  });
}

function usualInterval(span: number, hasMinutes: boolean): keyof typeof INTERVALS_MS {
  if (span <= 3 * HOUR_MS && hasMinutes) return "minute";
  return span <= 7 * DAY_MS ? "hour" : "day";
}

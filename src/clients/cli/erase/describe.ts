import type { ErasurePreview, ErasureReport } from "../../../log/erasure/report.ts";
import { count, duration, joined, plural, usd, utc } from "../format.ts";
import { table } from "../table.ts";
import { dim, escapeText, facts, paint } from "../terminal.ts";

export function describePreview(asked: Record<string, string | string[]>, preview: ErasurePreview): string[] {
  const { calls, sessions, keys, firstAt, lastAt, cost, unpricedCalls } = preview;
  const conditions = Object.entries(asked).map(([name, value]) =>
    Array.isArray(value) ? plural(value.length, "request id") : `${name} "${escapeText(value)}"`,
  );
  const spent = joined([cost !== null && usd(cost), unpricedCalls > 0 && `${count(unpricedCalls)} unknown`], " + ");
  return facts({
    Erase: conditions.join(" and "),
    Calls:
      calls > 0
        ? joined([count(calls), sessions > 0 && `in ${plural(sessions, "session")}`], ", ")
        : "none in the search index; check the spelling",
    Keys: keys.join(", "),
    Made: firstAt && lastAt ? `${utc(firstAt)} to ${utc(lastAt)} UTC` : null,
    Cost: spent && `${spent}, which stays in the totals`,
    Also: "older calls in the bucket, replays, scores, media, cached answers",
  });
}

export function describeJob({ id, createdAt, finishedAt, counts }: ErasureReport): string[] {
  return facts({
    Erasure: id,
    Done: finishedAt ? `${utc(finishedAt)} UTC, in ${duration(finishedAt - createdAt)}` : null,
    Calls: count(counts.calls),
    Sessions: count(counts.sessions),
    Scores: count(counts.scores),
    Media: count(counts.media),
    "Cached answers": count(counts.cacheEntries),
    "Files rewritten": count(counts.files),
  });
}

export function jobTable(jobs: ErasureReport[]): string[] {
  const rows = jobs.map(({ id, createdAt, status, error, counts }) => [
    id,
    utc(createdAt),
    error ? paint("yellow", "retrying") : status,
    count(counts.calls),
    count(counts.files),
  ]);
  return table([["ID", "STARTED (UTC)", "STATUS", "CALLS", "FILES"].map(dim), ...rows], "lllrr");
}

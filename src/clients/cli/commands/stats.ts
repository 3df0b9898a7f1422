import type { Percentiles } from "../../../records/metrics.ts";
import type { UsageTotals } from "../../../records/totals.ts";
import type { Outcome } from "../../../records/types.ts";
import type { Options } from "../arguments.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { DIMENSIONS, queryOf, TIME_RANGE } from "../filters.ts";
import { count, duration, joined, NONE, plural, size, tokens, totalCost, usageInWords, utc } from "../format.ts";
import { bold, dim, facts, paint, parseEscaped, print, table } from "../terminal.ts";

interface Figures extends UsageTotals {
  calls: number;
  errors: number;
  outcomes: Record<Outcome, number>;
  successRate: number | null;
  latency: Percentiles | null;
  timeToFirstToken: Percentiles | null;
}

export interface Stats {
  from: number;
  to: number;
  interval: string;
  groupBy: string | null;
  totals: Figures;
  series: (Figures & { start: number })[];
  groups: { group: string | null; totals: Figures }[];
  moreGroups: number;
  backlog: { inFlight: number; records: number; bytes: number; oldestAgeMs: number | null; spooled: number | null };
}

const PARAMETERS: Options = {
  "group-by": { choices: Object.keys(DIMENSIONS), help: "Default: model" },
  interval: { choices: ["minute", "hour", "day"], help: "Adds a table over time" },
  limit: { value: "n", help: "How many groups. Default: the busiest 50" },
  ...TIME_RANGE,
  ...DIMENSIONS,
};

export const stats: Command = {
  name: "stats",
  summary: "Sum up calls, errors, latency, tokens and cost",
  forms: { "[options]": "For the last 24 hours, unless --from says otherwise" },
  maxOperands: 0,
  options: { ...JSON_OPTION, ...PARAMETERS },
  examples: ["waybill stats --from 7d --group-by key", "waybill stats --from 1h --interval minute --provider openai"],
  async run(args, api): Promise<void> {
    const query = queryOf(args, PARAMETERS);
    if (!args.has("group-by") && !args.has("interval")) query.push(["groupBy", "model"]);
    const json = await api.json("/stats", { query });
    await (args.has("json") ? print(json) : print(...describe(parseEscaped(json), args.has("interval"))));
  },
};

function describe({ from, to, totals, backlog, ...rest }: Stats, showsSeries: boolean): string[] {
  const minute = (time: number): string => utc(time).slice(0, 16);
  const title = bold(`${minute(from)} to ${minute(to)} UTC`);
  if (totals.calls === 0) return [title, "No calls finished in this time."];
  const outcomes = Object.entries(totals.outcomes).map(([name, calls]) => calls > 0 && `${count(calls)} ${name}`);
  // Rounded down, so that 100% means no failure at all.
  const rate = totals.successRate !== null && `${Math.floor(totals.successRate * 1000) / 10}% succeeded`;
  return [
    title,
    "",
    ...facts({
      Calls: joined([`${count(totals.calls)} (${joined(outcomes, ", ")})`, rate]),
      Latency: percentiles(totals.latency),
      "First token": percentiles(totals.timeToFirstToken),
      Tokens: usageInWords(totals.usage),
      Cost: totalCost(totals),
      Now: `${count(backlog.inFlight)} in flight · ${plural(backlog.records, "record")} (${size(backlog.bytes)}) waiting for R2`,
    }),
    ...figureTable(
      rest.groupBy ?? "",
      rest.groups.map(({ group, totals }) => [group || "(none)", totals]),
    ),
    ...(rest.moreGroups > 0 ? [dim(`and ${count(rest.moreGroups)} more: raise --limit`)] : []),
    ...figureTable(rest.interval, showsSeries ? rest.series.map((point) => [minute(point.start), point]) : []),
  ];
}

function percentiles(values: Percentiles | null): string | null {
  return values && joined(Object.entries(values).map(([name, ms]) => `${name} ${duration(ms)}`));
}

function figureTable(heading: string, entries: [label: string, figures: Figures][]): string[] {
  if (entries.length === 0) return [];
  const rows = entries.map(([label, figures]) => [
    label,
    count(figures.calls),
    figures.errors > 0 ? paint("red", count(figures.errors)) : NONE,
    duration(figures.latency?.p50),
    duration(figures.latency?.p95),
    tokens(figures.usage),
    totalCost(figures),
  ]);
  const heads = [heading.toUpperCase(), "CALLS", "ERRORS", "P50", "P95", "TOKENS", "COST"].map(dim);
  return ["", ...table([heads, ...rows], "lrrrrr")];
}

import type { SpanStatus } from "../../../log/otlp/status.ts";
import type { Percentiles } from "../../../records/metrics.ts";
import type { WasteReport } from "../../../records/spending/waste.ts";
import type { UsageTotals } from "../../../records/totals.ts";
import type { Outcome, Usage } from "../../../records/types.ts";
import type { Api, Query } from "../api.ts";
import type { Options } from "../arguments.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { ApiError } from "../errors.ts";
import { DIMENSIONS, queryOf, TIME_RANGE } from "../filters.ts";
import { count, duration, joined, NONE, plural, size, tokens, totalCost, usageInWords } from "../format.ts";
import { describeCostChange, minute, wasteInWords, wasteTable } from "../stats/spending.ts";
import { fits, table } from "../table.ts";
import { bold, dim, facts, note, paint, parseEscaped, print } from "../terminal.ts";

interface Figures extends UsageTotals {
  calls: number;
  errors: number;
  outcomes: Record<Outcome, number>;
  successRate: number | null;
  latency: Percentiles | null;
  timeToFirstToken: Percentiles | null;
  /** An older gateway has none. */
  cacheBreaks?: WasteReport | null;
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
  spans: SpanStatus | null;
  backlog: { inFlight: number; records: number; bytes: number; oldestAgeMs: number | null; spooled: number | null };
}

const ALIGNMENT = "lrrrrrr";
const FILTERS: Options = { ...DIMENSIONS, session: { value: "id", help: "Only this session" } };
const SCOPE: Options = { ...TIME_RANGE, ...FILTERS };
const PARAMETERS: Options = {
  "group-by": { choices: Object.keys(FILTERS), help: "Default: model" },
  interval: { choices: ["minute", "hour", "day"], help: "Adds a table over time" },
  limit: { value: "n", help: "How many groups. Default: the busiest 50" },
  ...SCOPE,
};

export const stats: Command = {
  name: "stats",
  summary: "Sum up calls, latency, tokens and cost, and say why the cost changed",
  forms: { "[options]": "For the last 24 hours, unless --from says otherwise" },
  maxOperands: 0,
  options: { ...JSON_OPTION, ...PARAMETERS },
  examples: ["waybill stats --from 7d --group-by key", "waybill stats --from 1h --interval minute --provider openai"],
  async run(args, api): Promise<void> {
    const query = queryOf(args, PARAMETERS);
    if (!args.has("group-by") && !args.has("interval")) query.push(["groupBy", "model"]);
    const json = await api.json("/stats", { query });
    const change = await costChangeOf(api, queryOf(args, SCOPE));
    if (args.has("json")) return print(change ? `${json.slice(0, -1)},"costChange":${change}}` : json);
    await print(
      ...describe(parseEscaped(json), args.has("interval")),
      ...(change ? describeCostChange(parseEscaped(change)) : []),
    );
  },
};

/** Undefined where the gateway will not compare, as an older one cannot. The stats stand without it. */
function costChangeOf(api: Api, query: Query): Promise<string | undefined> {
  return api.json("/stats/cost-change", { query }).catch((error: unknown) => {
    if (!(error instanceof ApiError) || error.status >= 500) throw error;
    if (error.status !== 404) note(`The cost was not compared with the period before: ${error.message}`);
    return undefined;
  });
}

function describe({ from, to, totals, backlog, ...rest }: Stats, showsSeries: boolean): string[] {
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
      "Cache breaks": totals.cacheBreaks === undefined ? undefined : wasteInWords(totals.cacheBreaks),
      Now: `${count(backlog.inFlight)} in flight · ${plural(backlog.records, "record")} (${size(backlog.bytes)}) waiting for R2`,
    }),
    ...figureTable(
      rest.groupBy ?? "",
      rest.groups.map(({ group, totals }) => [group || "(none)", totals]),
    ),
    ...(rest.moreGroups > 0 ? [dim(`and ${count(rest.moreGroups)} more: raise --limit`)] : []),
    ...figureTable(rest.interval, showsSeries ? rest.series.map((point) => [minute(point.start), point]) : []),
    ...wasteTable(totals.cacheBreaks ?? null),
  ];
}

function percentiles(values: Percentiles | null): string | null {
  return values && joined(Object.entries(values).map(([name, ms]) => `${name} ${duration(ms)}`));
}

/** In a narrow terminal the tokens are rounded, and then the latencies go. */
function figureTable(heading: string, entries: [label: string, figures: Figures][]): string[] {
  if (entries.length === 0) return [];
  const rowsWith = (showTokens: (usage: Usage) => string, latencies: (keyof Percentiles)[]): string[][] => [
    [heading, "calls", "errors", ...latencies, "tokens", "cost"].map((head) => dim(head.toUpperCase())),
    ...entries.map(([label, figures]) => [
      label,
      count(figures.calls),
      figures.errors > 0 ? paint("red", count(figures.errors)) : NONE,
      ...latencies.map((name) => duration(figures.latency?.[name])),
      showTokens(figures.usage),
      totalCost(figures),
    ]),
  ];
  const fullest = [
    rowsWith(tokens, ["p50", "p95"]),
    rowsWith(roundTokens, ["p50", "p95"]),
    rowsWith(roundTokens, ["p50"]),
    rowsWith(roundTokens, []),
  ].find(fits);
  return ["", ...table(fullest ?? rowsWith(roundTokens, ["p50"]), ALIGNMENT)];
}

function roundTokens({ input, output, estimated }: Usage): string {
  const round = (value: number): string => value.toLocaleString("en-US", { notation: "compact" });
  return [input, output].map((value) => (estimated ? "~" : "") + round(value)).join("→");
}

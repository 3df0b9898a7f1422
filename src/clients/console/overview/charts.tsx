import type { VNode } from "preact";
import { count, duration, usd } from "../lib/format.ts";
import type { Figures, History, Stats } from "../lib/types.ts";
import { Card } from "../ui/layout.tsx";
import { Chart, type ChartProps, type Series, Swatch } from "./chart.tsx";

const COLOURS = ["#5673ee", "#1fae9b", "#eba231", "#a56be6", "#e2648f", "#4fb4e8", "#8aab3a"];
const OTHER_COLOUR = "#98a0ae";
const STEPS_MS = { minute: 60_000, hour: 3_600_000, day: 86_400_000 };

interface Measure extends Pick<ChartProps, "label" | "kind" | "format"> {
  note?: string;
  none: string;
  of: (figures: Figures) => number | null | undefined;
}

const MEASURES: Measure[] = [
  { label: "Calls", kind: "bars", format: count, none: "No calls", of: ({ calls }) => calls },
  { label: "Errors", kind: "bars", format: count, none: "Nothing failed", of: ({ errors }) => errors || null },
  { label: "Latency", note: "median", kind: "lines", format: duration, none: "No timings", of: (f) => f.latency?.p50 },
  {
    ...{ label: "First token", note: "median", kind: "lines", format: duration, none: "No streamed calls" },
    of: ({ timeToFirstToken }) => timeToFirstToken?.p50,
  },
  {
    label: "Tokens",
    kind: "bars",
    format: count,
    none: "No tokens",
    of: (f) => f.usage.input + f.usage.output || null,
  },
  { label: "Cost", note: "priced calls", kind: "bars", format: usd, none: "No call has a price", of: (f) => f.cost },
];

export function groupName(group: string | null, { groupBy }: Stats): string {
  return group ?? `No ${groupBy}`;
}

/** The group that has each colour. It keeps it while it is among the busiest, so that a refresh swaps none. */
const owners: (string | null | undefined)[] = COLOURS.map(() => undefined);

export function colourOf(group: string | null, { groups }: Stats): string {
  const busiest: typeof owners = groups.slice(0, COLOURS.length).map((one) => one.group);
  if (!busiest.includes(group)) return OTHER_COLOUR;
  if (!owners.includes(group)) owners[owners.findIndex((owner) => !busiest.includes(owner))] = group;
  return COLOURS[owners.indexOf(group)] as string;
}

function seriesOf(stats: Stats, times: number[], { of, kind }: Measure): Series[] {
  const valuesOf = ({ series }: History): Series["values"] => {
    const byStart = new Map(series.map((point) => [point.start, of(point)]));
    return times.map((time) => byStart.get(time) ?? null);
  };
  const named = stats.groups.slice(0, COLOURS.length).map((one) => ({
    label: groupName(one.group, stats),
    colour: colourOf(one.group, stats),
    values: valuesOf(one),
  }));
  // Medians cannot be subtracted, so only sums have a remainder.
  if (kind === "lines" || stats.groups.length <= COLOURS.length) return named;
  const values = valuesOf(stats).map((total, index) => {
    const rest = named.reduce((left, one) => left - (one.values[index] ?? 0), total ?? 0);
    return rest > 1e-10 ? rest : null;
  });
  return [...named, { label: "Others", colour: OTHER_COLOUR, values }];
}

export function Charts({ stats }: { stats: Stats }): VNode {
  const stepMs = STEPS_MS[stats.interval];
  const first = Math.floor(stats.from / stepMs) * stepMs;
  const times = Array.from({ length: Math.ceil((stats.to - first) / stepMs) }, (_, index) => first + index * stepMs);
  return (
    <>
      <div class="row legend small">
        {seriesOf(stats, times, MEASURES[0] as Measure).map(({ label, colour }) => (
          <span key={label}>
            <Swatch colour={colour} /> {label}
          </span>
        ))}
      </div>
      <div class="charts">
        {MEASURES.map((measure) => {
          const series = seriesOf(stats, times, measure);
          const hasValues = series.some(({ values }) => values.some((value) => value !== null));
          return (
            <Card key={measure.label} title={measure.label} aside={measure.note}>
              {hasValues ? (
                <Chart {...measure} {...{ times, stepMs, series }} isCount={measure.format !== usd} />
              ) : (
                <p class="chart chart-empty">{measure.none}</p>
              )}
            </Card>
          );
        })}
      </div>
    </>
  );
}

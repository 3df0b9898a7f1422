import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { clock, day } from "../lib/format.ts";

export interface Series {
  label: string;
  colour: string;
  values: (number | null)[];
}

export interface ChartProps {
  label: string;
  /** The start of each interval. */
  times: number[];
  stepMs: number;
  series: Series[];
  kind: "bars" | "lines";
  format: (value: number) => string;
  /** Whether the values are whole numbers, so that the axis has no halves. */
  isCount: boolean;
}

const HEIGHT = 170;
const DAY_MS = 86_400_000;
// A canvas does not follow the theme, so these suit both.
const AXIS = {
  stroke: "#7d8594",
  font: '11px -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif',
  ticks: { show: false },
};
const GRID = { stroke: "#7d859426", width: 1 };
const WHOLE_STEPS = Array.from({ length: 13 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

/** Stacked bars are drawn as running totals, tallest first, each in front of the one before. */
function layersOf({ kind, series, times }: ChartProps): Series[] {
  if (kind === "lines") return series;
  let totals = times.map(() => 0);
  const layers = series.map((one) => {
    totals = totals.map((total, index) => total + (one.values[index] ?? 0));
    return { ...one, values: totals.map((total, index) => (one.values[index] ? total : null)) };
  });
  return layers.reverse();
}

function optionsOf(props: ChartProps, width: number, onHover: (index: number | null) => void): uPlot.Options {
  const { kind, times, stepMs, format, isCount } = props;
  const [first = 0, last = 0] = [times[0], times.at(-1)];
  const bars = uPlot.paths.bars?.({ size: [0.72, 28] });
  const tick = (time: number): string => (last - first > 2 * DAY_MS ? day(time) : clock(time, "short"));
  return {
    width,
    height: HEIGHT,
    ms: 1,
    padding: [10, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: {
      x: { range: () => [first - stepMs / 2, last + stepMs / 2] },
      y: { range: (_plot, _min, max) => [0, (max || 1) * 1.1] },
    },
    axes: [
      { ...AXIS, grid: { show: false }, size: 28, space: 64, values: (_plot, ticks) => ticks.map(tick) },
      {
        ...AXIS,
        ...(isCount && { incrs: WHOLE_STEPS }),
        grid: GRID,
        size: 60,
        space: 24,
        values: (_plot, ticks) => ticks.map(format),
      },
    ],
    series: [
      {},
      ...layersOf(props).map(({ colour }) =>
        kind === "bars"
          ? { fill: colour, width: 0, paths: bars, points: { show: false } }
          : { stroke: colour, width: 1.5, points: { show: true, size: 4, fill: colour } },
      ),
    ],
    hooks: { setCursor: [(plot) => onHover(plot.cursor.idx ?? null)] },
  };
}

export function Chart(props: ChartProps): VNode {
  const { label, times, series, stepMs, format } = props;
  const frame = useRef<HTMLDivElement>(null);
  const [hovered, setHovered] = useState<number | null>(null);

  useLayoutEffect(() => {
    const element = frame.current as HTMLDivElement;
    const data: uPlot.AlignedData = [times, ...layersOf(props).map(({ values }) => values)];
    const plot = new uPlot(optionsOf(props, element.clientWidth, setHovered), data, element);
    const observer = new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, [JSON.stringify([times, series])]);

  const time = hovered === null ? undefined : times[hovered];
  const rows = series.flatMap(({ values, ...row }) => {
    const value = values[hovered ?? -1];
    return typeof value === "number" ? [{ ...row, value }] : [];
  });
  return (
    <div class="chart">
      <div ref={frame} class="plot" role="img" aria-label={`${label} over time. The table below has the totals.`} />
      {time !== undefined && rows.length > 0 && (
        <div class={`tooltip ${(hovered ?? 0) > times.length / 2 ? "left" : "right"}`}>
          <strong>{stepMs < DAY_MS ? `${day(time)}, ${clock(time, "short")}` : `${day(time, "UTC")} (UTC)`}</strong>
          {rows.map((row) => (
            <div key={row.label}>
              <Swatch colour={row.colour} /> <span>{row.label}</span> <b>{format(row.value)}</b>
            </div>
          ))}
        </div>
      )}
    </div>
  );
}

export function Swatch({ colour }: { colour: string }): VNode {
  return <i class="swatch" style={{ background: colour }} />;
}

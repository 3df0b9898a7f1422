import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { RELATIONS } from "../../../records/conversations/explain.ts";
import { type Story, type ToldBreak, type ToldTurn, tokenKindsOf } from "../../../records/conversations/story.ts";
import { clock, count, exact, usd, words } from "../lib/format.ts";
import { CallCost } from "../ui/figures.tsx";
import { toneOf } from "./strands.tsx";

/** A few turns keep narrow bars. */
const LEAST_SLOTS = 24;
const MAX_TICKS = 10;

type Amounts = Record<string, number>;

const NAMES: Record<string, string> = {
  cached: "Read from cache",
  written: "Written to cache",
  fresh: "Fresh input",
  output: "Output",
  paid: "Cost",
  lost: "Lost to a break",
};

function costKindsOf({ call }: ToldTurn): Amounts {
  const total = call.cost?.total ?? 0;
  const lost = Math.min(total, call.cacheBreak?.usd ?? 0);
  return { paid: total - lost, lost };
}

/** The least round number that is not below `value`. */
function roundUp(value: number, steps: number[]): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * (steps.find((step) => step * power >= value) ?? 10);
}

function Key({ kind }: { kind: string }): VNode {
  return (
    <span>
      <i class={`swatch ${kind}`} /> {NAMES[kind]}
    </span>
  );
}

interface PanelProps {
  name: string;
  bars: Amounts[];
  slots: number;
  format: (value: number) => string;
}

/** Each kind is one path, so that thousands of turns are a handful of elements. */
function Panel({ name, bars, slots, format }: PanelProps): VNode {
  const heights = bars.map((bar) => Object.values(bar).reduce((sum, amount) => sum + amount, 0));
  const top = roundUp(Math.max(...heights), [1, 1.2, 1.6, 2, 2.4, 3, 4, 5, 6, 8]);
  const gap = slots > 160 ? 0 : 0.12;
  const paths = new Map<string, string>();
  for (const [at, bar] of bars.entries()) {
    let y = 100;
    for (const [kind, amount] of Object.entries(bar).filter(([, some]) => some > 0)) {
      const height = (100 * amount) / top;
      y -= height;
      paths.set(kind, `${paths.get(kind) ?? ""}M${at + gap} ${y}h${1 - 2 * gap}v${height}H${at + gap}z`);
    }
  }
  return (
    <div class={`panel ${name}`}>
      <div class="levels">
        {[top, top / 2, 0].map((level) => (
          <span key={level}>{format(level)}</span>
        ))}
      </div>
      <svg viewBox={`0 0 ${slots} 100`} preserveAspectRatio="none" role="img" aria-label={`${words(name)} by turn`}>
        {[...paths].map(([kind, path]) => (
          <path key={kind} class={kind} d={path} />
        ))}
      </svg>
    </div>
  );
}

/** The main conversation's turns, where it is most of the chart. Otherwise calls are counted. */
function ticksOf({ turns, strands }: Story, slots: number): [unit: string, ticks: [number: number, at: number][]] {
  const main = turns.flatMap(({ strand, number }, at): [number, number][] =>
    strand === strands[0] ? [[number, at]] : [],
  );
  const isMostlyMain = 3 * main.length > turns.length;
  const numbered = isMostlyMain ? main : turns.map((_, at): [number, number] => [at + 1, at]);
  const step = roundUp(Math.max(1, slots / MAX_TICKS), [1, 2, 5]);
  const ticks: [number, number][] = [];
  for (const [number, at] of numbered) {
    const [last, lastAt] = ticks.at(-1) ?? [];
    const isApart = last === undefined || (number > last && at - (lastAt as number) >= step / 2);
    if (isApart && (number % step === 0 || last === undefined)) ticks.push([number, at]);
  }
  return [isMostlyMain ? "Turn" : "Call", ticks];
}

function Tooltip({ turn, side }: { turn: ToldTurn; side: string }): VNode {
  const { call, label } = turn;
  const relation = call.conversation?.relation ?? "next";
  return (
    <div class={`tooltip ${side}`}>
      <div>
        <strong>{label}</strong> <span class="muted">{clock(call.timestamp)}</span>
        {RELATIONS[relation] && words(relation)} {!call.success && <b class="bad-text">Failed</b>}
      </div>
      {Object.entries(tokenKindsOf(call.usage)).map(([kind, tokens]) => (
        <div key={kind}>
          <Key kind={kind} /> <b>{(call.usage?.estimated ? "~" : "") + exact(tokens)}</b>
        </div>
      ))}
      <div>
        <Key kind="paid" />
        <b>
          <CallCost call={call} />
        </b>
      </div>
      {call.cacheBreak?.usd ? (
        <div>
          <Key kind="lost" /> <b>{usd(call.cacheBreak.usd)}</b>
        </div>
      ) : null}
    </div>
  );
}

interface ChartProps {
  story: Story;
  /** The breaks that are explained beneath, which get a numbered flag. */
  flagged: ToldBreak[];
  onTurn: (turn: ToldTurn) => void;
  onBreak: (broken: ToldBreak) => void;
}

export function TurnChart({ story, flagged, onTurn, onBreak }: ChartProps): VNode {
  const { turns, totals, breaks } = story;
  const [hovered, setHovered] = useState<number>();
  const slots = Math.max(LEAST_SLOTS, turns.length);
  const middleOf = (at: number): { left: string } => ({ left: `${(100 * (at + 0.5)) / slots}%` });
  const slotOf = (at: number): { left: string; width: string } => ({
    left: `${(100 * at) / slots}%`,
    width: `${100 / slots}%`,
  });
  const under = ({ clientX, currentTarget }: MouseEvent): number => {
    const { left, width } = (currentTarget as HTMLElement).getBoundingClientRect();
    return Math.floor(((clientX - left) / width) * slots);
  };

  const drawing = useMemo(() => {
    const [unit, ticks] = ticksOf(story, slots);
    const tokens = turns.map(({ call }) => tokenKindsOf(call.usage));
    const marks = turns.flatMap(({ call, strand }, at) => {
      const kind = call.success ? strand.name !== null && toneOf(strand) : "failed";
      return kind ? <i key={call.requestId} class={kind} style={slotOf(at)} /> : [];
    });
    return (
      <>
        <Panel name="tokens" bars={tokens} slots={slots} format={count} />
        {totals.cost ? <Panel name="cost" bars={turns.map(costKindsOf)} slots={slots} format={usd} /> : null}
        <div class="lane">{marks}</div>
        <div class="ticks" data-unit={unit}>
          {ticks.map(([number, at]) => (
            <span key={number} style={middleOf(at)}>
              {number}
            </span>
          ))}
        </div>
      </>
    );
  }, [story]);

  const compactions = turns.flatMap(({ call }, at) => (call.conversation?.relation === "compaction" ? at : []));
  const turn = turns[hovered ?? -1];
  return (
    <div class="turn-chart">
      <div class="flags">
        {compactions.map((at) => (
          <i key={at} class="compaction" style={middleOf(at)} title="Compaction" />
        ))}
        {flagged.map((one) => (
          <button
            key={one.turn.call.requestId}
            type="button"
            class="flag"
            style={middleOf(turns.indexOf(one.turn))}
            aria-label={`Cache break at ${one.turn.label}`}
            title={one.explanation}
            onClick={() => onBreak(one)}
          >
            {breaks.indexOf(one) + 1}
          </button>
        ))}
      </div>
      {/* biome-ignore lint/a11y: the transcript has every turn and its figures, for the keyboard. */}
      <div
        class="panels"
        onMouseMove={(event) => setHovered(under(event))}
        onMouseLeave={() => setHovered(undefined)}
        onClick={(event) => turns.slice(under(event)).slice(0, 1).forEach(onTurn)}
      >
        {turn && <i class="cursor" style={slotOf(hovered as number)} />}
        {drawing}
        {turn && <Tooltip turn={turn} side={2 * (hovered as number) > slots ? "left" : "right"} />}
      </div>
    </div>
  );
}

export function Legend({ story: { turns, strands, totals } }: { story: Story }): VNode {
  const kinds = ["cached", "written", "fresh", "output"];
  if (totals.cost) kinds.push("paid", ...(totals.cacheBreaks.usd ? ["lost"] : []));
  const marks = Object.entries({
    "Sub-agent": strands.some((strand) => toneOf(strand) === "agent") && "agent",
    "Other conversation": strands.some((strand) => toneOf(strand) === "aside") && "aside",
    Failed: totals.errors > 0 && "failed",
    Compaction: turns.some(({ call }) => call.conversation?.relation === "compaction") && "compaction",
  });
  return (
    <div class="row legend turn-legend">
      {kinds.map((kind) => (
        <Key key={kind} kind={kind} />
      ))}
      {marks.map(
        ([name, kind]) =>
          kind && (
            <span key={name}>
              <i class={`swatch mark ${kind}`} /> {name}
            </span>
          ),
      )}
    </div>
  );
}

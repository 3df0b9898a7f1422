import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { asArray, asObject, asString, asText, tryParseJson } from "../../../lib/json.ts";
import type { CallRecord, CapturedChunk } from "../../../records/types.ts";
import { duration, NONE, plural } from "../lib/format.ts";
import { Button } from "../ui/controls.tsx";
import { Badge } from "../ui/layout.tsx";
import { Empty } from "../ui/states.tsx";
import { Code, Fold } from "../ui/text.tsx";
import { HowToCapture } from "./sent.tsx";

const STALL_MS = 1000;
const ROWS_AT_A_TIME = 100;

interface Tick {
  chunk: CapturedChunk;
  /** From the start of the call. */
  at: number | null;
  /** Since the chunk before. Null where chunks were left out, since that is no silence. */
  gap: number | null;
  skipped: number;
}

function ticksOf(chunks: CapturedChunk[], start: number): Tick[] {
  return chunks.map((chunk, position) => {
    const before = chunks[position - 1];
    const skipped = chunk.index - (before?.index ?? -1) - 1;
    const gap = skipped === 0 && before?.time && chunk.time ? chunk.time - before.time : null;
    return { chunk, at: chunk.time && chunk.time - start, gap, skipped };
  });
}

/** The words that a chunk adds, in any protocol, or else its raw text. */
function gistOf({ data, event }: CapturedChunk): string {
  if (data === null) return event ?? "(not stored)";
  const body = asObject(tryParseJson(data));
  const choice = asObject(asArray(body.choices)[0]);
  const { content, reasoning_content, reasoning, text, thinking, partial_json } = asObject(choice.delta ?? body.delta);
  const added = asString(content || reasoning_content || reasoning || text || thinking || partial_json || body.delta);
  if (added) return JSON.stringify(added.slice(0, 200));
  return event ?? (choice.finish_reason ? `finish: ${asText(choice.finish_reason)}` : data.slice(0, 200));
}

function Strip({ ticks, total, end }: { ticks: Tick[]; total: number; end: number | null }): VNode {
  const share = (ms: number): string => `${(100 * ms) / total}%`;
  const last = ticks.at(-1)?.at ?? null;
  // A stream that dies in silence has no later chunk to show the gap.
  const silences = [...ticks, { at: end, gap: end === null || last === null ? null : end - last }];
  const stalls = silences.flatMap(({ at, gap }) => (at && gap && gap >= STALL_MS ? [{ from: at - gap, gap }] : []));
  return (
    <div>
      <div class="strip" role="img" aria-label={`${plural(ticks.length, "chunk")}, ${plural(stalls.length, "stall")}`}>
        {stalls.map(({ from, gap }) => (
          <span key={from} class="stall" style={{ left: share(from), width: share(gap) }}>
            {duration(gap)} stall
          </span>
        ))}
        <svg viewBox={`0 0 ${total} 1`} preserveAspectRatio="none" aria-hidden="true">
          <path d={ticks.map(({ at }) => `M${at} 0v1`).join("")} />
        </svg>
      </div>
      <div class="row spread muted small">
        <span>0 ms</span> <span>{duration(total)}</span>
      </div>
    </div>
  );
}

function ChunkRow({ tick: { chunk, at, gap, skipped } }: { tick: Tick }): VNode {
  const summary = (
    <>
      <span class="muted">{chunk.index}</span>
      <span>{duration(at)}</span>
      <span class="muted">
        {gap === null ? NONE : gap >= STALL_MS ? <Badge tone="warn">+{duration(gap)}</Badge> : `+${duration(gap)}`}
      </span>
      <span class="mono">{gistOf(chunk)}</span>
    </>
  );
  return (
    <>
      {skipped > 0 && <p class="skipped muted">{plural(skipped, "chunk")} not kept</p>}
      <Fold class="chunk" summary={summary}>
        <Code value={chunk.data} />
      </Fold>
    </>
  );
}

function Source({ chunks, record }: { chunks: CapturedChunk[]; record: CallRecord }): VNode {
  const [shown, setShown] = useState(ROWS_AT_A_TIME);
  const { source, attempt } = chunks[0] as CapturedChunk;
  const ticks = ticksOf(chunks, record.timestamp);
  const endTime = record.attempts[attempt - 1]?.endTime;
  const total = Math.max(1, record.duration ?? 0, ticks.at(-1)?.at ?? 0);
  return (
    <section class="stack">
      <h3>
        {source === "provider" ? "From the provider" : "To the caller"}{" "}
        <span class="muted">
          {record.attempts.length > 1 && `attempt ${attempt}, `}
          {plural(chunks.length, "chunk")}
        </span>
      </h3>
      {ticks[0]?.at !== null && <Strip ticks={ticks} total={total} end={endTime ? endTime - record.timestamp : null} />}
      <div class="chunk-list">
        <div class="chunk-head muted">
          <span>No.</span> <span>At</span> <span>Gap</span> <span>Content</span>
        </div>
        {ticks.slice(0, shown).map((tick) => (
          <ChunkRow key={tick.chunk.index} tick={tick} />
        ))}
        {ticks.length > shown && <Button label="Show more" onClick={() => setShown(shown + 5 * ROWS_AT_A_TIME)} />}
      </div>
    </section>
  );
}

export function Chunks({ record }: { record: CallRecord }): VNode {
  const sources = Map.groupBy(record.chunks ?? [], ({ source, attempt }) => `${source} ${attempt}`);
  if (sources.size === 0) {
    return (
      <Empty title="The stream was not captured">
        <HowToCapture category="provider" />
      </Empty>
    );
  }
  return (
    <div class="stack padded">
      {[...sources].map(([name, chunks]) => (
        <Source key={name} chunks={chunks} record={record} />
      ))}
    </div>
  );
}

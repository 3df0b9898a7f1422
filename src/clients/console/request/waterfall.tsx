import type { ComponentChildren, VNode } from "preact";
import { asText } from "../../../lib/json.ts";
import type { Attempt, Stage, Summary } from "../../../records/types.ts";
import { duration, words } from "../lib/format.ts";
import { Icon } from "../ui/icon.tsx";
import { Card, Facts } from "../ui/layout.tsx";
import { Fold } from "../ui/text.tsx";

type Timed = Pick<Stage, "startTime" | "endTime" | "duration">;

/** Where something lies in the call, in milliseconds from its start. */
interface Span {
  from: number;
  to: number;
}

interface Row {
  label: string;
  hint?: string;
  status: Stage["status"];
  isAttempt?: boolean;
  span: Span | undefined;
  /** The part of an attempt spent waiting for the answer to begin. */
  waitMs?: number;
  duration: number | null;
  facts: [string, ComponentChildren][];
}

/** Without timestamps, things are laid end to end. Without an end, they run on to `now`. */
function spanOf({ startTime, endTime, duration }: Timed, call: Summary, previous: number): Span {
  const from = startTime === null ? previous : startTime - call.timestamp;
  const now = call.outcome ? from : Date.now() - call.timestamp;
  return {
    from,
    to: Math.max(from, endTime === null ? (duration === null ? now : from + duration) : endTime - call.timestamp),
  };
}

function attemptRow(attempt: Attempt, number: number, span: Span, call: Summary): Row {
  const { target, status, error, errorCode, startTime, receivedTime, received } = attempt;
  const waitMs = startTime !== null && receivedTime !== null ? receivedTime - startTime : undefined;
  const isOpen = attempt.duration === null && attempt.endTime === null && !(received && call.success);
  return {
    label: `${number}. ${target}`,
    hint: status === null ? (errorCode ?? undefined) : String(status),
    status: error || (isOpen && call.outcome) ? "failed" : isOpen ? "running" : "completed",
    isAttempt: true,
    ...{ span, waitMs, duration: attempt.duration },
    facts: [
      ["Provider's status", status],
      ["Began answering", waitMs !== undefined && `after ${duration(waitMs)}`],
      ["Error", error],
      ["Code", errorCode],
    ],
  };
}

function rowsOf(call: Summary): Row[] {
  let previous = 0;
  return call.stages.flatMap((stage) => {
    const span = stage.status === "pending" ? undefined : spanOf(stage, call, previous);
    const data = Object.entries(stage.data ?? {}).filter(([, value]) => value !== null);
    const facts = data.map(([name, value]): [string, string] => [words(name), [value].flat().map(asText).join("\n")]);
    const row: Row = { ...stage, label: words(stage.stage), span, facts: [["Error", stage.error], ...facts] };
    const attempts = (stage.stage === "provider_execution" ? call.attempts : []).map((attempt, index) => {
      const own = spanOf(attempt, call, previous);
      previous = own.to;
      return attemptRow(attempt, index + 1, own, call);
    });
    previous = span?.to ?? previous;
    return [row, ...attempts];
  });
}

function Line({ row, total, firstToken }: { row: Row; total: number; firstToken: number | null }): VNode {
  const share = (ms: number): string => `${(100 * ms) / total}%`;
  const { span, status, waitMs } = row;
  return (
    <>
      <span class="step-name">
        {status === "failed" ? <Icon name="alert" /> : <i class="dot" />}
        <span>{row.label}</span> <span class="muted small">{row.hint}</span>
        <span class="unseen">{status === "pending" ? "" : status}</span>
      </span>
      <span class="track">
        {span && <i class="bar" style={{ left: share(span.from), width: share(span.to - span.from) }} />}
        {span && waitMs ? <i class="bar waiting" style={{ left: share(span.from), width: share(waitMs) }} /> : null}
        {firstToken !== null && <i class="first-token" style={{ left: share(firstToken) }} />}
      </span>
      <span class="number">
        {status === "pending" ? "not run" : status === "running" ? "running" : duration(row.duration)}
      </span>
    </>
  );
}

export function Waterfall({ call }: { call: Summary }): VNode {
  const rows = rowsOf(call);
  const total = Math.max(1, call.duration ?? 0, ...rows.map(({ span }) => span?.to ?? 0));
  const firstToken = call.timeToFirstToken;
  const key = firstToken !== null && (
    <>
      <i class="first-token" /> first token
    </>
  );
  return (
    <Card title="Timeline" aside={key}>
      <div class="waterfall">
        <div class="step-line scale muted small" aria-hidden="true">
          <span />
          <span>
            {(total < 4 ? [0, 1] : [0, 0.25, 0.5, 0.75, 1]).map((part) => (
              <span key={part}>{duration(part * total)}</span>
            ))}
          </span>
        </div>
        {rows.map((row) => {
          const line = <Line {...{ row, total, firstToken }} />;
          const kind = `step ${row.status} ${row.isAttempt ? "attempt" : ""}`;
          return row.facts.some(([, value]) => value) ? (
            <Fold key={row.label} class={kind} summary={<span class="step-line">{line}</span>}>
              <Facts rows={row.facts} />
            </Fold>
          ) : (
            <div key={row.label} class={kind}>
              <span class="step-line">{line}</span>
            </div>
          );
        })}
      </div>
    </Card>
  );
}

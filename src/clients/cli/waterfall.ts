import type { Attempt, Stage, Summary } from "../../records/types.ts";
import { duration, joined } from "./format.ts";
import { table } from "./table.ts";
import { clip, columns, dim, paint, type Style, widthOf } from "./terminal.ts";

const MAX_LABEL_WIDTH = 40;
const LEAST_LABEL_WIDTH = "response_standardization".length;
const LEAST_REMARK_WIDTH = "← failed here".length;
const LEAST_BAR_WIDTH = 12;
/** The marks, the durations and the gaps between columns. */
const FIXED_WIDTH = 15;

const LOOKS = {
  completed: { mark: "✓", style: "green" },
  failed: { mark: "✗", style: "red" },
  running: { mark: "…", style: "yellow" },
  pending: { mark: "·", style: "dim" },
} satisfies Record<Stage["status"], { mark: string; style: Style }>;

interface Span extends Pick<Stage, "status" | "startTime" | "endTime" | "duration"> {
  label: string;
  remark: string;
  /** Until then, an attempt was waiting for the provider. */
  answeredAt?: number | null;
}

function stageSpan(stage: Stage): Span {
  const remark = { completed: "", failed: "← failed here", running: "running", pending: "not reached" }[stage.status];
  return { ...stage, label: stage.stage, remark };
}

function attemptSpan(attempt: Attempt, index: number, call: Summary): Span {
  const isOpen = call.outcome === null && attempt.endTime === null && index === call.attempts.length - 1;
  const hasFailed = attempt.error !== null || !attempt.received || (call.outcome === "abandoned" && !attempt.endTime);
  return {
    ...attempt,
    status: isOpen ? "running" : hasFailed ? "failed" : "completed",
    label: `  #${index + 1} ${attempt.target}`,
    remark: joined([attempt.status !== null && `HTTP ${attempt.status}`, attempt.errorCode], " "),
    answeredAt: attempt.receivedTime,
  };
}

/** A call's stages, with its attempts under the stage that made them, on one time axis. */
export function waterfall(call: Summary): string[] {
  const attempts = call.attempts.map((attempt, index) => attemptSpan(attempt, index, call));
  const remarkWidth = Math.max(LEAST_REMARK_WIDTH, ...attempts.map(({ remark }) => widthOf(remark)));
  const room = Math.max(LEAST_LABEL_WIDTH, columns() - remarkWidth - FIXED_WIDTH - LEAST_BAR_WIDTH);
  for (const span of attempts) span.label = clip(span.label, Math.min(MAX_LABEL_WIDTH, room));
  const spans = call.stages.flatMap((stage) => [
    stageSpan(stage),
    ...(stage.stage === "provider_execution" ? attempts : []),
  ]);
  const times = spans.flatMap(({ startTime, endTime }) => [startTime ?? 0, endTime ?? 0]);
  const end = Math.max(call.outcome === null ? Date.now() : call.timestamp + (call.duration ?? 0), ...times);
  const labelWidth = Math.max(...spans.map(({ label }) => widthOf(label)));
  const width = Math.max(LEAST_BAR_WIDTH, Math.min(48, columns() - labelWidth - remarkWidth - FIXED_WIDTH));
  const cellAt = (time: number): number =>
    Math.max(0, Math.round(((time - call.timestamp) / Math.max(1, end - call.timestamp)) * width));

  const bar = ({ startTime, endTime, answeredAt, status }: Span): string => {
    if (startTime === null) return "";
    const first = Math.min(width - 1, cellAt(startTime));
    const length = Math.max(0, cellAt(endTime ?? end) - cellAt(startTime));
    const waiting = answeredAt ? Math.max(0, Math.min(length, cellAt(answeredAt) - first)) : 0;
    const shape = "░".repeat(waiting) + "█".repeat(length - waiting);
    return " ".repeat(first) + paint(status === "completed" ? "cyan" : LOOKS[status].style, shape || "▏");
  };

  const rows = spans.map((span) => {
    const { mark, style } = LOOKS[span.status];
    const tinted = (text: string): string => (span.status === "completed" ? text : paint(style, text));
    const took = span.duration === null ? "" : duration(span.duration);
    return [`${paint(style, mark)} ${tinted(span.label)}`, took, bar(span), tinted(span.remark)];
  });
  // With `trackTiming` off, a record has no times to draw.
  if (times.every((time) => time === 0)) return table(rows, "lr");
  return table([["", "", dim(`0${duration(end - call.timestamp).padStart(width - 1)}`)], ...rows], "lr");
}

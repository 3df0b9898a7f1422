import type { Summary } from "../../records/types.ts";
import { cacheInWords, callCost, duration, joined, targetOf, tokens, utc } from "./format.ts";
import { clip, columns, dim, paint, type Style, widthOf } from "./terminal.ts";

export const SHORT_ID_LENGTH = 8;
const LEAST_DETAIL_WIDTH = 16;

const CATEGORY_STYLES = {
  request: "green",
  error: "red",
  aborted: "yellow",
  retry: "yellow",
  fallback: "yellow",
  cache: "cyan",
  tools: "magenta",
  warning: "yellow",
} satisfies Record<string, Style>;

export interface TailedCall extends Summary {
  preview: string | null;
}

interface CallEvent {
  category: keyof typeof CATEGORY_STYLES;
  text: string;
  /** Cut to fit a terminal. */
  detail?: string | null;
}

export function endOf(call: Summary): number {
  return call.timestamp + (call.duration ?? 0);
}

/** A line for each thing that happened in a call, ending with its outcome. */
export function callLines(call: TailedCall): string[] {
  const id = process.stdout.isTTY ? call.requestId.slice(-SHORT_ID_LENGTH) : call.requestId;
  const time = utc(endOf(call)).slice(11);
  return eventsOf(call).map(({ category, text, detail }) => {
    const tag = paint(CATEGORY_STYLES[category], `[${category}]`.padEnd(10));
    const line = `${dim(time)} ${tag} ${dim(id)} ${text}`;
    const room = columns() - widthOf(line) - 2;
    if (category === "request")
      return detail && room >= LEAST_DETAIL_WIDTH ? `${line}  ${dim(clip(detail, room))}` : line;
    // The reason for a failure is worth a second row of the terminal.
    return joined([line, detail && clip(detail, room + columns())], "  ");
  });
}

function eventsOf(call: TailedCall): CallEvent[] {
  const events = call.attempts.slice(0, -1).map((attempt, index): CallEvent => {
    const next = call.attempts[index + 1]?.target;
    const failure = `${attempt.status ?? "---"} ${attempt.target}  ${duration(attempt.duration)}`;
    if (next === attempt.target) return { category: "retry", text: failure, detail: attempt.error };
    return { category: "fallback", text: `${failure}  → ${next}`, detail: attempt.error };
  });
  const cache = cacheInWords(call);
  if (cache) events.push({ category: "cache", text: cache });
  if (call.toolCallNames.length > 0) events.push({ category: "tools", text: call.toolCallNames.join(", ") });
  for (const text of call.warnings) events.push({ category: "warning", text });
  return [...events, outcomeOf(call)];
}

function outcomeOf(call: TailedCall): CallEvent {
  const figures = [
    `${call.status ?? "---"} ${targetOf(call)}`,
    call.duration !== null && duration(call.duration),
    call.usage && `${tokens(call.usage)} tok`,
    call.cost ? callCost(call) : (call.usage || call.success) && "cost unknown",
  ];
  if (call.success) {
    const detail = joined([call.sessionId && `session=${call.sessionId}`, call.preview], "  ");
    return { category: "request", text: joined(figures, "  "), detail };
  }
  const reason = call.stages.find(({ status }) => status === "failed")?.error ?? call.errorCode;
  return {
    category: call.outcome === "aborted" ? "aborted" : "error",
    text: joined([...figures, call.outcome === "abandoned" && "abandoned"], "  "),
    detail: joined([call.failedStage, reason], ": "),
  };
}

import { SHORT_ID_LENGTH } from "../../records/ids.ts";
import { aroundMatch } from "../../records/search/snippet.ts";
import type { ListedCall, Summary } from "../../records/types.ts";
import { cacheInWords, callCost, duration, joined, targetOf, tokens, utc } from "./format.ts";
import { clip, columns, dim, paint, type Style, widthOf } from "./terminal.ts";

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
  match: "cyan",
} satisfies Record<string, Style>;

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
export function callLines(call: ListedCall): string[] {
  const id = process.stdout.isTTY ? call.requestId.slice(-SHORT_ID_LENGTH) : call.requestId;
  const time = utc(endOf(call)).slice(11);
  return eventsOf(call).map(({ category, text, detail }) => {
    const tag = paint(CATEGORY_STYLES[category], `[${category}]`.padEnd(10));
    const line = `${dim(time)} ${tag} ${dim(id)} ${text}`;
    if (category === "match") return line + gistOf(call, columns() - widthOf(line));
    const room = columns() - widthOf(line) - 2;
    if (category === "request")
      return detail && room >= LEAST_DETAIL_WIDTH ? `${line}  ${dim(clip(detail, room))}` : line;
    // The reason for a failure is worth a second row of the terminal.
    return joined([line, detail && clip(detail, room + columns())], "  ");
  });
}

/** The place where a search matched, with the match marked and in sight, or else the preview. */
export function gistOf({ snippet, match = "", preview }: ListedCall, width: number): string {
  if (!snippet) return dim(clip(preview ?? "", width));
  const [before, found, after] = aroundMatch({ snippet, match });
  const marked = `«${clip(found, width - 3)}»`;
  const room = Math.floor((width - widthOf(marked)) / 3);
  const backwards = (text: string): string => [...text].reverse().join("");
  const lead = room > 0 ? backwards(clip(backwards(before), room)) : "";
  return lead + paint("yellow", marked) + clip(after, width - widthOf(lead + marked));
}

function eventsOf(call: ListedCall): CallEvent[] {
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
  if (call.snippet) events.push({ category: "match", text: "" });
  return [...events, outcomeOf(call)];
}

function outcomeOf(call: ListedCall): CallEvent {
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

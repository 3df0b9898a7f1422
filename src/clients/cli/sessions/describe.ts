import type { SessionState } from "../../../log/sessions/state.ts";
import type { Report } from "../../../records/conversations/report.ts";
import { type Spent, type ToldTurn, tokenKindsOf } from "../../../records/conversations/story.ts";
import { SHORT_ID_LENGTH } from "../../../records/ids.ts";
import { sidesOf } from "../difference.ts";
import {
  ago,
  callCost,
  count,
  joined,
  NONE,
  plural,
  targetOf,
  tokens,
  totalCost,
  usageInWords,
  usd,
} from "../format.ts";
import { table } from "../table.ts";
import { bold, columns, dim, facts, paint, wrapped } from "../terminal.ts";

const INDENT = { indent: 2 };

function section(title: string, lines: string[]): string[] {
  return lines.length > 0 ? ["", wrapped(bold(title), 0), ...lines] : [];
}

/** A pipe gets whole ids. */
function idOf(requestId: string): string {
  return columns() === Infinity ? requestId : requestId.slice(-SHORT_ID_LENGTH);
}

export function headline(spent: Spent, { cacheBreaks }: Report, inFlight: number): string[] {
  const { input, cacheRead } = spent.usage;
  const price = cacheBreaks.usd === null ? "at an unknown price" : `for ${usd(cacheBreaks.usd)} extra`;
  const breaks = `${plural(cacheBreaks.count, "break")}: ${count(cacheBreaks.tokens)} tokens again, ${price}`;
  return facts({
    Calls: `${count(spent.calls)} (${plural(spent.errors, "error")}, ${inFlight} in flight)`,
    Tokens: usageInWords(spent.usage),
    Cost: totalCost(spent),
    Cache: joined([
      cacheRead > 0 && `${Math.floor((100 * cacheRead) / input)}% of input read`,
      cacheBreaks.count > 0 && breaks,
    ]),
  });
}

export function breakLines({ breaks, cacheBreaks }: Report): string[] {
  const lines = breaks.flatMap(({ turn, requestId, explanation, difference }) => [
    `  ${wrapped(`${paint("red", turn)}  ${dim(requestId)}`, 2)}`,
    `    ${wrapped(explanation, 4)}`,
    ...(difference ? table(Object.entries(sidesOf(difference)), "", { indent: 4 }) : []),
  ]);
  const isAll = breaks.length === cacheBreaks.count;
  return section(isAll ? "Cache breaks" : `The ${breaks.length} cache breaks that cost most`, lines);
}

export function contextLines({ context }: Report): string[] {
  if (!context) return [];
  const { parts, largestResults, tokens: total, isCounted, turn, note } = context;
  const rowOf = ({ label, tokens: some }: { label: string; tokens: number }, within = ""): string[] => [
    `~${count(some)}`,
    `${some < total / 100 ? "<1" : Math.round((100 * some) / total)}%`,
    within + label,
  ];
  const rows = parts.flatMap((part) => [
    rowOf(part),
    ...(part.kind === "results" ? largestResults.map((result) => rowOf(result, "↳ ")) : []),
  ]);
  const size = total > 0 ? `, ${isCounted ? "" : "~"}${count(total)} tokens` : "";
  return section(`What fills the context (${turn}${size})`, [
    ...table(rows, "rr", INDENT),
    `  ${wrapped(dim(note), 2)}`,
  ]);
}

export function conversationLines({ conversations, moreConversations }: Report): string[] {
  if (conversations.length < 2) return [];
  const rows = conversations.map(({ name, id, totals }) => [
    name ?? "Main conversation",
    plural(totals.calls, "call"),
    totalCost(totals),
    dim(id ?? NONE),
  ]);
  const more = moreConversations > 0 ? [dim(`  and ${count(moreConversations)} that cost less`)] : [];
  return section("Conversations", [...table(rows, "lrr", INDENT), ...more]);
}

export function turnLines(turns: ToldTurn[], most: number): string[] {
  const rows = turns.slice(-most).map(({ call, number, strand }) => {
    const { usage, conversation, cacheBreak, success, outcome, status } = call;
    const relation = conversation?.relation ?? "next";
    const remarks = [
      cacheBreak && `break: ${cacheBreak.cause}`,
      !success && `${outcome} ${status ?? ""}`.trim(),
      relation !== "start" && relation !== "next" && relation,
      strand.name,
    ];
    const kinds = Object.values(tokenKindsOf(usage)).map((some) => (usage?.estimated ? "~" : "") + count(some));
    const remark = joined(remarks, ", ");
    return [
      idOf(call.requestId),
      String(number),
      ...(usage ? kinds : kinds.map(() => NONE)),
      usage ? callCost(call) : NONE,
      cacheBreak || !success ? paint("red", remark) : remark,
    ];
  });
  const heads = ["REQUEST", "TURN", "CACHED", "WRITTEN", "FRESH", "OUTPUT", "COST", ""].map(dim);
  const title =
    rows.length < turns.length ? `The last ${most} of ${count(turns.length)} turns (--turns lists all)` : "Turns";
  return section(title, rows.length > 0 ? table([heads, ...rows], "lrrrrrr", INDENT) : []);
}

export function trafficLines({ providers, active }: SessionState): string[] {
  const providerRows = Object.entries(providers).map(([name, one]) => [
    name,
    count(one.requests),
    count(one.errors),
    ago(one.lastSentAt),
    ago(one.lastReceivedAt),
    tokens(one.usage),
    totalCost(one),
  ]);
  const heads = ["PROVIDER", "SENT", "ERRORS", "LAST SENT", "LAST RECEIVED", "TOKENS", "COST"].map(dim);
  const activeRows = active.map((call) => [
    call.requestId,
    ago(call.timestamp),
    joined([targetOf(call), call.stage], ": "),
  ]);
  return [
    ...section("In flight", table(activeRows, "lr", INDENT)),
    ...(providerRows.length > 0 ? ["", ...table([heads, ...providerRows], "lrrrrrr", { spare: [5] })] : []),
  ];
}

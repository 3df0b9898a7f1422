// Why the cost changed, and what cache breaks wasted.
import {
  CAUSE_NAMES,
  CONTRIBUTORS,
  type CostChange,
  caveatsOf,
  nameParts,
  whyNoChange,
} from "../../../records/spending/report.ts";
import type { Waste, WasteReport } from "../../../records/spending/waste.ts";
import { CACHE_BREAK_CAUSES } from "../../../records/types.ts";
import { count, plural, usd, utc } from "../format.ts";
import { table } from "../table.ts";
import { bold, dim, wrapped } from "../terminal.ts";

const signed = (amount: number): string => (amount > 0 ? "+" : "") + usd(amount);
const known = (amount: number | null): string => (amount === null ? "unknown" : usd(amount));
const remark = (text: string): string => dim(wrapped(text, 0));

export const minute = (time: number): string => utc(time).slice(0, 16);

export function describeCostChange(report: CostChange): string[] {
  const { previous, current, change, behind } = report;
  if (current.cost === null && (previous?.cost ?? null) === null) return [];
  const title = ["", bold("Why the cost changed")];
  if (!previous || change === null) return [...title, remark(whyNoChange(report) ?? "")];

  const headline = `${usd(previous.cost ?? 0)} → ${usd(current.cost ?? 0)} (${signed(change)})`;
  const parts = nameParts(report, count).map((part) => [part.name, signed(part.usd), dim(part.evidence)]);
  const contributors = CONTRIBUTORS.flatMap((kind) => {
    // A list that has only the calls without a user, or without a session, says nothing.
    if (!behind[kind]?.some(({ group }) => group !== null)) return [];
    const rows = behind[kind].map((one) => [
      one.group ?? "(none)",
      known(one.previous),
      known(one.current),
      signed(one.change),
    ]);
    return [[""], [kind.slice(0, -1).toUpperCase(), "BEFORE", "NOW", "CHANGE"].map(dim), ...rows];
  });
  return [
    ...title,
    wrapped(`${headline}, against ${minute(previous.from)} to ${minute(previous.to)}`, 0),
    ...table(parts, "lr"),
    ...caveatsOf(report).map(remark),
    ...table(contributors, "lrrr"),
  ];
}

export function wasteInWords(waste: WasteReport | null): string | undefined {
  if (!waste) return "unknown: these calls were recorded before breaks were looked for";
  const unchecked = waste.uncheckedCalls > 0 ? ` (${plural(waste.uncheckedCalls, "older call")} not checked)` : "";
  if (waste.count === 0) return `none${unchecked}`;
  return `${count(waste.count)}, which paid again for ${plural(waste.tokens, "token")}: ${wasted(waste)}${unchecked}`;
}

export function wasteTable(waste: WasteReport | null): string[] {
  const rows = Object.entries(waste?.byCause ?? {}).map(([name, one]) => {
    const cause = CACHE_BREAK_CAUSES.find((known) => known === name);
    return [cause ? CAUSE_NAMES[cause] : name, count(one.count), count(one.tokens), wasted(one)];
  });
  return rows.length > 0
    ? ["", ...table([["CACHE BREAK", "TURNS", "TOKENS", "WASTED"].map(dim), ...rows], "lrrr")]
    : [];
}

function wasted(waste: Waste): string {
  return known(waste.usd) + (waste.usd !== null && waste.unpriced > 0 ? ` + ${count(waste.unpriced)} unknown` : "");
}

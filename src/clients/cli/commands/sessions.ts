import type { ListedSession } from "../../../log/queries/sessions.ts";
import type { SessionCall, SessionState } from "../../../log/sessions/state.ts";
import type { Page } from "../api.ts";
import type { Options } from "../arguments.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { UsageError } from "../errors.ts";
import { queryOf } from "../filters.ts";
import {
  ago,
  callCost,
  count,
  duration,
  joined,
  NONE,
  plural,
  targetOf,
  tokens,
  totalCost,
  usageInWords,
} from "../format.ts";
import { bold, clip, columns, dim, facts, note, paint, parseEscaped, print, table } from "../terminal.ts";

const PARAMETERS: Options = {
  key: { value: "name", help: 'Whose sessions. For one session, the default is "default"' },
  limit: { value: "n", help: "How many to list. Default: 50" },
  cursor: { value: "id", help: "Go on from an earlier list" },
};

export const sessions: Command = {
  name: "sessions",
  summary: "List sessions, or show one",
  forms: {
    "": "The sessions, latest call first",
    "<id>": "One session: its providers, and its calls in flight and recent",
  },
  maxOperands: 1,
  options: { ...JSON_OPTION, ...PARAMETERS },
  examples: ["waybill sessions", "waybill sessions demo --key search-team"],
  async run(args, api): Promise<void> {
    const [id] = args.operands;
    if (id && (args.has("limit") || args.has("cursor"))) throw new UsageError("--limit and --cursor are for the list.");
    const path = id ? `/sessions/${encodeURIComponent(id)}` : "/sessions";
    const json = await api.json(path, { query: queryOf(args, PARAMETERS) });
    if (args.has("json")) return print(json);
    return id ? print(...describe(parseEscaped(json))) : list(parseEscaped(json));
  },
};

async function list({ data, nextCursor }: Page<ListedSession>): Promise<void> {
  if (data.length === 0) return note("No sessions. A call joins one by sending the header x-session-id.");
  const rows = data.map(({ sessionId, key, lastCallAt, totals }) => [
    clip(sessionId, Math.max(40, columns() - 70)),
    key,
    ago(lastCallAt),
    count(totals.requests),
    count(totals.errors),
    tokens(totals.usage),
    totalCost(totals),
  ]);
  await print(
    ...table([["SESSION", "KEY", "LAST CALL", "CALLS", "ERRORS", "TOKENS", "COST"].map(dim), ...rows], "llrrrr"),
  );
  if (nextCursor) note(`There are more: add --cursor ${nextCursor}`);
}

function describe({
  sessionId,
  key,
  createdAt,
  lastActiveAt,
  totals,
  providers,
  active,
  recent,
}: SessionState): string[] {
  const providerRows = Object.entries(providers).map(([name, one]) => [
    name,
    count(one.requests),
    count(one.errors),
    ago(one.lastSentAt),
    ago(one.lastReceivedAt),
    tokens(one.usage),
    totalCost(one),
  ]);
  const providerHeads = ["PROVIDER", "SENT", "ERRORS", "LAST SENT", "LAST RECEIVED", "TOKENS", "COST"].map(dim);
  const callHeads = ["REQUEST", "STARTED", "MODEL", "TOOK", "COST", "OUTCOME"].map(dim);
  return [
    `${bold(sessionId)}  ${dim(joined([`key ${key}`, `began ${ago(createdAt)}`, `last active ${ago(lastActiveAt)}`]))}`,
    "",
    ...facts({
      Calls: `${count(totals.requests)} (${plural(totals.errors, "error")}, ${active.length} in flight)`,
      Tokens: usageInWords(totals.usage),
      Cost: totalCost(totals),
    }),
    ...(providerRows.length > 0 ? ["", ...table([providerHeads, ...providerRows], "lrrrrr")] : []),
    "",
    ...table([callHeads, ...[...active, ...recent].map(callRow)], "lrlr"),
  ];
}

function callRow(call: SessionCall): string[] {
  const outcome =
    call.outcome === null
      ? paint("yellow", joined(["in flight", call.stage], ": "))
      : paint(call.success ? "green" : "red", joined([call.outcome, !call.success && call.status?.toString()], " "));
  const cost = call.outcome === null ? NONE : callCost(call);
  return [call.requestId, ago(call.timestamp), targetOf(call), duration(call.duration), cost, outcome];
}

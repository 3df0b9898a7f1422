import type { ListedSession } from "../../../log/queries/sessions.ts";
import type { SessionState } from "../../../log/sessions/state.ts";
import type { ListedConversation } from "../../../records/conversations/listed.ts";
import { reportOf } from "../../../records/conversations/report.ts";
import { gatherTurns, isConversationId, spentIn, storyOf } from "../../../records/conversations/story.ts";
import type { Api, Page, Query } from "../api.ts";
import type { Arguments, Options } from "../arguments.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { UsageError } from "../errors.ts";
import { queryOf } from "../filters.ts";
import { ago, count, joined, tokens, totalCost } from "../format.ts";
import {
  breakLines,
  contextLines,
  conversationLines,
  headline,
  trafficLines,
  turnLines,
} from "../sessions/describe.ts";
import { table } from "../table.ts";
import { bold, dim, escapeJson, note, parseEscaped, print, wrapped } from "../terminal.ts";

const TURNS_SHOWN = 10;

const KEY: Options = { key: { value: "name", help: 'Whose sessions. For one session, the default is "default"' } };
const PARAMETERS: Options = {
  ...KEY,
  limit: { value: "n", help: "How many to list. Default: 50" },
  cursor: { value: "id", help: "Go on from an earlier list" },
};

export const sessions: Command = {
  name: "sessions",
  summary: "List sessions, or say why one cost what it did",
  forms: {
    "": "The sessions, latest call first",
    "<id>": "A session or a conversation: its cache breaks, what fills its context, and its turns",
  },
  maxOperands: 1,
  options: { ...JSON_OPTION, ...PARAMETERS, turns: { help: `List every turn, and not the last ${TURNS_SHOWN}` } },
  examples: ["waybill sessions", "waybill sessions demo --key search-team --turns"],
  async run(args, api): Promise<void> {
    const [id] = args.operands;
    if (id && args.has("limit")) throw new UsageError("--limit is for the list.");
    if (id) return explain(api, id, args);
    if (args.has("turns")) throw new UsageError("--turns is for one session.");
    const json = await api.json("/sessions", { query: queryOf(args, PARAMETERS) });
    return args.has("json") ? print(json) : list(parseEscaped(json));
  },
};

async function list({ data, nextCursor }: Page<ListedSession>): Promise<void> {
  if (data.length === 0) return note("No sessions. A call joins one by sending the header x-session-id.");
  const rows = data.map(({ sessionId, key, lastCallAt, totals }) => [
    sessionId,
    key,
    ago(lastCallAt),
    count(totals.requests),
    count(totals.errors),
    tokens(totals.usage),
    totalCost(totals),
  ]);
  const heads = ["SESSION", "KEY", "LAST CALL", "CALLS", "ERRORS", "TOKENS", "COST"].map(dim);
  await print(...table([heads, ...rows], "llrrrrr", { spare: [5] }));
  if (nextCursor) note(`There are more: add --cursor ${nextCursor}`);
}

async function explain(api: Api, id: string, args: Arguments): Promise<void> {
  const isJson = args.has("json");
  const read = async <Body>(path: string, query?: Query): Promise<Body> =>
    isJson ? JSON.parse(await api.json(path, { query })) : api.read(path, { query });
  const isConversation = isConversationId(id);
  const [path, key] = isConversation
    ? [`/conversations/${id}`, []]
    : [`/sessions/${encodeURIComponent(id)}`, queryOf(args, KEY)];
  const subject = await read<SessionState | ListedConversation>(path, isConversation ? [["limit", "1"]] : key);
  const { data, nextCursor } = await gatherTurns(
    (query) => read(isConversation ? path : `${path}/turns`, [...key, ...Object.entries(query)]),
    args.list("cursor").at(-1),
  );
  const story = storyOf(data);
  const report = await reportOf(story, read);
  if (isJson) {
    const turns = args.has("turns") ? data : undefined;
    return print(escapeJson(JSON.stringify({ ...subject, data: undefined, ...report, turns, nextCursor })));
  }

  const isSession = "active" in subject;
  const [name, began, last] = isSession
    ? [subject.sessionId, subject.createdAt, subject.lastActiveAt]
    : [subject.id, subject.startedAt, subject.lastCallAt];
  await print(
    wrapped(bold(name), 0),
    wrapped(dim(joined([`key ${subject.key}`, `began ${ago(began)}`, `last active ${ago(last)}`])), 0),
    "",
    ...headline(isSession ? spentIn(subject, story) : subject.totals, report, isSession ? subject.active.length : 0),
    ...breakLines(report),
    ...contextLines(report),
    ...conversationLines(report),
    ...turnLines(story.turns, args.has("turns") ? Infinity : TURNS_SHOWN),
    ...(isSession ? trafficLines(subject) : []),
  );
  if (nextCursor)
    note(`The breaks and turns are those of ${count(data.length)} calls. For more, add --cursor ${nextCursor}`);
}

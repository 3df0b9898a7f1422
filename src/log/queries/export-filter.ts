// Which of a stream's lines an export keeps. A line is judged by itself where it can be, and otherwise by the index.
import type { Stream } from "../../config/logging.ts";
import { MEGABYTE } from "../../lib/bytes.ts";
import { asText, type JsonObject } from "../../lib/json.ts";
import { type CallFilter, matchesSummary, namesCall } from "../../records/filter.ts";
import { parseRequestId } from "../../records/ids.ts";
import { fold, needleOf } from "../../records/search/fold.ts";
import { textOfCall, textOfMessage } from "../../records/search/text.ts";
import type { MessageLine, Summary } from "../../records/types.ts";
import type { Row } from "../archive/read-stream.ts";
import type { JournalClient } from "../journal/worker/client.ts";
import { searchCalls } from "./search.ts";

/** What is held back for one look-up in the index. */
const PER_LOOKUP = { rows: 1000, chars: 4 * MEGABYTE };

type Line = Summary & JsonObject;

interface Judge {
  /** Whether the line is kept, or undefined if that is for the index to say. */
  verdictOn(line: Line, row: Row): boolean | undefined | Promise<boolean | undefined>;
  /** What the index is asked. */
  question?: CallFilter;
}

/** Gives a row's line with its whole bodies. */
type Restore = (row: Row) => Promise<string>;

export async function* matchingRows(
  journal: JournalClient,
  { stream, filter }: { stream: Stream; filter: CallFilter },
  source: AsyncIterable<Row[]>,
  restore: Restore,
): AsyncGenerator<Row[]> {
  if (isEmpty(filter)) return yield* source;
  const { verdictOn, question } = await judgeOf(journal, stream, filter, restore);
  let held: { row: Row; doubted: string | undefined }[] = [];
  let chars = 0;
  const release = async (): Promise<Row[]> => {
    const found = await among(journal, question ?? {}, new Set(held.flatMap(({ doubted }) => doubted ?? [])));
    const rows = held.filter(({ doubted }) => !doubted || found.has(doubted)).map(({ row }) => row);
    [held, chars] = [[], 0];
    return rows;
  };
  for await (const rows of source) {
    for (const row of rows) {
      const line = JSON.parse(row.text) as Line;
      const verdict = await verdictOn(line, row);
      if (verdict === false) continue;
      held.push({ row, doubted: verdict ? undefined : line.requestId });
      chars += row.text.length;
    }
    if (!question || held.length >= PER_LOOKUP.rows || chars >= PER_LOOKUP.chars) yield await release();
  }
  yield await release();
}

async function judgeOf(journal: JournalClient, stream: Stream, filter: CallFilter, restore: Restore): Promise<Judge> {
  const needle = needleOf(filter.text ?? "");
  const has = (text: string): boolean => fold(text).includes(needle);
  if (stream === "messages") {
    const { from, to, key, session, user, conversation, text, ...ofCall } = filter;
    const verdictOn = (line: Line): boolean | undefined => {
      const message = line as unknown as MessageLine;
      const call = { ...line, conversation: { id: message.conversationId } } as Summary;
      if (!matchesSummary({ from, to, key, session, user, conversation }, call)) return false;
      if (text !== undefined && !namesCall(needle, line.requestId) && !has(textOfMessage(message))) return false;
      return isEmpty(ofCall) || undefined;
    };
    return { verdictOn, question: isEmpty(ofCall) ? undefined : ofCall };
  }
  if (filter.text === undefined) return { verdictOn: (line) => matchesSummary(filter, line) };
  if (stream === "system" || stream === "scores") {
    return { verdictOn: (line) => matchesSummary(filter, line) && has(asText(line.message ?? line.comment ?? "")) };
  }

  // A call that has left a full index is judged by what its line holds.
  const { indexedSince } = await searchCalls(journal, { to: 0 }, undefined, 1);
  const hasOwnText = async (row: Row): Promise<boolean> => {
    const line = JSON.parse(await restore(row)) as Line;
    const text = `${textOfCall(line, (part) => line[part])}\n${line.preview ?? ""}`;
    return namesCall(needle, line.requestId) || has(text);
  };
  const verdictOn: Judge["verdictOn"] = (line, row) => {
    if (!matchesSummary(filter, line)) return false;
    return line.timestamp > (indexedSince ?? -1) ? undefined : hasOwnText(row).then((found) => found || undefined);
  };
  return { verdictOn, question: { text: filter.text } };
}

function isEmpty(filter: CallFilter): boolean {
  return Object.values(filter).every((condition) => condition === undefined);
}

async function among(journal: JournalClient, filter: CallFilter, ids: Set<string>): Promise<Set<string>> {
  const byShard = Map.groupBy(ids, (id) => parseRequestId(id)?.shard ?? 0);
  const found = await Promise.all([...byShard].map(([shard, own]) => journal.at(shard).withText(filter, own)));
  return new Set(found.flat());
}

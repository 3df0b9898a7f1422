import type { Stream } from "../../config/logging.ts";
import { type JsonObject, parseJson } from "../../lib/json.ts";
import { dateOf, HOUR_MS } from "../../lib/time.ts";
import { parseRequestId } from "../../records/ids.ts";
import { EMPTY_PARTS, toJsonLine, wholeRecord } from "../../records/lines.ts";
import type { Summary } from "../../records/types.ts";
import { findLines } from "../archive/files.ts";
import { type BatchFinder, HistoryReader } from "../archive/history-reader.ts";
import { dayPrefix, type Folders, firstBatchAt, foldersOf } from "../archive/layout.ts";
import { spoolKey } from "../journal/spool.ts";
import type { JournalClient } from "../journal/worker/client.ts";

/** How long after its start a call that has left the index is looked for in the bucket. */
const UNINDEXED_SEARCH_MS = 2 * HOUR_MS;

type ReadLine = (stream: Stream) => Promise<JsonObject | undefined>;

interface Found {
  summary: JsonObject;
  readWhole(): string | Promise<string>;
}

/** One call's whole record as JSON text, wherever it is: in flight, spooled, waiting for R2, or in R2. */
export async function findRecord(journal: JournalClient, id: string): Promise<string | undefined> {
  return (await locate(journal, id))?.readWhole();
}

/** Its summary alone, which needs no file unless the call has left the index. */
export async function findSummary(journal: JournalClient, id: string): Promise<Summary | undefined> {
  return (await locate(journal, id))?.summary as Summary | undefined;
}

export function batchFinderOf(journal: JournalClient): BatchFinder {
  return (id) => journal.at(parseRequestId(id)?.shard ?? 0).batchOf(id);
}

async function locate(journal: JournalClient, id: string): Promise<Found | undefined> {
  const { shard, time } = parseRequestId(id) ?? {};
  if (shard === undefined || time === undefined) return undefined;
  // Asking a shard creates it, so a made-up id must not reach one that was never used.
  if (shard >= journal.logging.shards && shard >= (await journal.at(0).shardsEverUsed(0))) return undefined;

  await journal.settleLocalWrites();
  let found = await journal.at(shard).find(id);
  if (found.place === "unknown" || (found.place === "journal" && found.isOpen)) {
    await journal.ingest(spoolKey(journal.logging, id, "finished")).catch(() => undefined);
    found = await journal.at(shard).find(id);
  }
  if (found.place === "journal") {
    const { parts } = found;
    return { summary: parseJson(parts.summary) as JsonObject, readWhole: () => wholeRecord(parts) };
  }

  const reader =
    (folders: Folders, from: string, to: string): ReadLine =>
    async (stream) => {
      const prefix = dayPrefix(folders[stream], dateOf(time));
      const [line] = await findLines(journal.env.LOGS, prefix, { from, to }, [id]);
      const history = new HistoryReader(journal.env.LOGS, batchFinderOf(journal));
      return line ? (parseJson(await history.whole(line, prefix)) as JsonObject) : undefined;
    };
  if (found.place === "archive") {
    const { batch, hasChunks } = found;
    const summary = parseJson(found.summary) as JsonObject;
    return { summary, readWhole: () => assemble(summary, reader(batch.folders, batch.name, batch.name), hasChunks) };
  }
  if (!found.mayBeTrimmed) return undefined;
  const read = reader(foldersOf(journal.logging), firstBatchAt(time), firstBatchAt(time + UNINDEXED_SEARCH_MS));
  const summary = (await read("pipeline")) ?? (await read("requests")) ?? (await read("errors"));
  return summary && { summary, readWhole: () => assemble(summary, read, true) };
}

/** Streams can be kept for different times, so a record is whatever is left of it. */
async function assemble(summary: JsonObject, read: ReadLine, hasChunks: boolean): Promise<string> {
  const main = await read(summary.success ? "requests" : "errors");
  const answer = summary.success && (hasChunks || !main) ? await read("responses") : undefined;
  const empty = parseJson(wholeRecord({ ...EMPTY_PARTS, summary: toJsonLine(summary) })) as JsonObject;
  const { batch: _batch, ...record } = { ...empty, ...answer, ...main } as JsonObject;
  if (!main) record.warnings = [...(record.warnings as string[]), "The request is past retention."];
  return toJsonLine(record);
}

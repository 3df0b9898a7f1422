import { requestIdOfLine } from "../../records/lines.ts";
import { batchKey, dateOfKey, type LogFile, parseLogFile } from "./layout.ts";

export const JSONL_TYPE = "application/x-ndjson";

/** Every object that `options` selects, a page at a time. */
export async function* listPages(bucket: R2Bucket, options: R2ListOptions): AsyncGenerator<R2Objects> {
  let page = await bucket.list(options);
  yield page;
  while (page.truncated) {
    page = await bucket.list({ ...options, startAfter: undefined, cursor: page.cursor });
    yield page;
  }
}

/** The dates for which `folder` has a partition, oldest first. */
export async function listDates(bucket: R2Bucket, folder: string): Promise<string[]> {
  const dates: string[] = [];
  for await (const page of listPages(bucket, { prefix: `${folder}/date=`, delimiter: "/" })) {
    dates.push(...page.delimitedPrefixes.flatMap((prefix) => dateOfKey(folder, prefix) ?? []));
  }
  return dates.sort();
}

export interface DayListing {
  /** In order, with each batch in exactly one of them. */
  files: LogFile[];
  /** Files that a merge has replaced but not yet deleted. */
  replaced: LogFile[];
}

/** Lists one day of one stream, from the file that holds batch `from` on. */
export async function listDay(bucket: R2Bucket, prefix: string, from = ""): Promise<DayListing> {
  const all: LogFile[] = [];
  const startAfter = from ? prefix + from : undefined;
  for await (const page of listPages(bucket, { prefix, startAfter, include: ["customMetadata"] })) {
    all.push(...page.objects.flatMap((object) => parseLogFile(object) ?? []));
  }

  const files: LogFile[] = [];
  const replaced: LogFile[] = [];
  for (const file of all.reverse()) {
    const later = files.at(-1);
    (later && later.first <= file.first ? replaced : files).push(file);
  }
  return { files: files.reverse(), replaced };
}

/** A file's bytes as they were before compression, or undefined if it is gone. */
export async function openFile(bucket: R2Bucket, key: string): Promise<ReadableStream<Uint8Array> | undefined> {
  const body = (await bucket.get(key))?.body;
  return key.endsWith(".gz") ? body?.pipeThrough(new DecompressionStream("gzip")) : body;
}

/** Splits a file into lines, and yields those that each read completes. */
export async function* readLines(file: ReadableStream<Uint8Array>): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  let partial = "";
  for await (const bytes of file) {
    const lines = decoder.decode(bytes, { stream: true }).split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop() as string;
    if (lines.length > 0) yield lines;
  }
  if (partial) throw new Error("A log file ends in the middle of a line.");
}

/** One line at a time. A file that is gone has none. */
export async function* linesOf(bucket: R2Bucket, key: string): AsyncGenerator<string> {
  const file = await openFile(bucket, key);
  if (file) for await (const lines of readLines(file)) yield* lines;
}

/**
 * Finds the first line of the last of `ids` in the batches from `from` to `to`, wherever they have been merged to. It
 * comes last, after the lines of the other calls that were passed on the way. Nothing is returned without it.
 */
export async function findLines(
  bucket: R2Bucket,
  prefix: string,
  { from, to }: { from: string; to: string },
  ids: string[],
): Promise<string[]> {
  const unmerged = from === to && (await openFile(bucket, batchKey(prefix, from)));
  if (unmerged) return searchFile(unmerged, ids);

  for (const { key, first } of (await listDay(bucket, prefix, from)).files) {
    if (first > to) break;
    const file = await openFile(bucket, key);
    // Merged again since it was listed.
    if (!file) return findLines(bucket, prefix, { from, to }, ids);
    const lines = await searchFile(file, ids);
    if (lines.length > 0) return lines;
  }
  return [];
}

async function searchFile(file: ReadableStream<Uint8Array>, ids: string[]): Promise<string[]> {
  const found: string[] = [];
  for await (const lines of readLines(file)) {
    for (const line of lines) {
      const id = requestIdOfLine(line);
      if (ids.includes(id)) found.push(line);
      if (id === ids.at(-1)) return found;
    }
  }
  return [];
}

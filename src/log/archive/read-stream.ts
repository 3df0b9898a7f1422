import { GatewayError } from "../../lib/errors.ts";
import { listDates, listDay, openFile, readLines } from "./files.ts";
import { batchOfLine, dayPrefix, type LogFile } from "./layout.ts";

/** Files opened ahead of the one being read. A day that is not merged yet has thousands of small ones. */
const READ_AHEAD = 4;

/** A line's place in a stream, which merging and compressing do not change. */
export interface Position {
  date: string;
  batch: string;
  /** Counted from 1 within the batch. */
  line: number;
}

export interface Row {
  text: string;
  position: Position;
}

export interface StreamRange {
  folder: string;
  /** Both inclusive. */
  firstDate: string;
  lastDate: string;
  /** Only batches whose names sort before this. */
  before: string;
  after?: Position;
}

function expired(): GatewayError {
  return new GatewayError(410, "export_expired", "Records of this export have passed retention since it began.");
}

/** The position just before the first line of the range, if it has any. */
export async function startOf(
  bucket: R2Bucket,
  { folder, firstDate, lastDate }: StreamRange,
): Promise<Position | undefined> {
  for (const date of await listDates(bucket, folder)) {
    if (date < firstDate || date > lastDate) continue;
    const [file] = (await listDay(bucket, dayPrefix(folder, date))).files;
    if (file) return { date, batch: file.first, line: 0 };
  }
  return undefined;
}

/** Reads a stream in order, a few lines at a time, while cron may be merging its files. */
export async function* readStream(bucket: R2Bucket, range: StreamRange): AsyncGenerator<Row[]> {
  const { folder, firstDate, lastDate, before, after } = range;
  const dates = (await listDates(bucket, folder)).filter(
    (date) => date >= (after?.date ?? firstDate) && date <= lastDate,
  );
  if (after && dates[0] !== after.date) throw expired();
  for (const date of dates) {
    yield* readDay(
      bucket,
      dayPrefix(folder, date),
      before,
      after?.date === date ? after : { date, batch: "", line: 0 },
    );
  }
}

async function* readDay(bucket: R2Bucket, prefix: string, before: string, start: Position): AsyncGenerator<Row[]> {
  let reached = start;
  /** A batch that is known to have existed. If no file holds it now, retention has taken it. */
  let expected: string | undefined = start.batch;
  while (expected !== undefined) {
    const { files } = await listDay(bucket, prefix, reached.batch);
    const wanted: string = expected;
    if (!files.some((file) => wanted === "" || (file.first <= wanted && wanted <= file.last))) throw expired();
    expected = undefined;

    for await (const { file, body } of openAhead(
      bucket,
      files.filter((file) => file.first < before),
    )) {
      if (!body) {
        expected = file.first;
        break;
      }
      let position: Position = { date: start.date, batch: "", line: 0 };
      for await (const lines of readLines(body)) {
        const rows = lines.map((text) => {
          const batch = batchOfLine(text);
          position = { date: start.date, batch, line: batch === position.batch ? position.line + 1 : 1 };
          return { text, position };
        });
        const fresh = rows.filter((row) => isAfter(row.position, reached) && row.position.batch < before);
        reached = fresh.at(-1)?.position ?? reached;
        yield fresh;
      }
    }
  }
}

function isAfter(a: Position, b: Position): boolean {
  return a.batch === b.batch ? a.line > b.line : a.batch > b.batch;
}

async function* openAhead(
  bucket: R2Bucket,
  files: LogFile[],
): AsyncGenerator<{ file: LogFile; body: ReadableStream<Uint8Array> | undefined }> {
  const opening = new Map<LogFile, ReturnType<typeof openFile>>();
  try {
    for (const [index, file] of files.entries()) {
      // A compressed file is not opened early, because it would start inflating into memory.
      for (const next of files.slice(index, index + 1 + READ_AHEAD)) {
        if (opening.has(next) || (next !== file && next.isCompressed)) continue;
        const opened = openFile(bucket, next.key);
        opened.catch(() => undefined);
        opening.set(next, opened);
      }
      const body = await opening.get(file);
      opening.delete(file);
      yield { file, body };
    }
  } finally {
    await Promise.allSettled([...opening.values()].map(async (unread) => (await unread)?.cancel()));
  }
}

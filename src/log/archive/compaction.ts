import type { LoggingConfig } from "../../config/logging.ts";
import { gzipped, MEGABYTE } from "../../lib/bytes.ts";
import { openFile } from "./files.ts";
import { fileKey, type LogFile } from "./layout.ts";
import { putLogFile } from "./rewrite.ts";

/** Keeps one merge short, and within one delete call. Larger groups take several rounds. */
const MAX_SOURCES = 250;

type FileSettings = LoggingConfig["fileManagement"];

/** Groups consecutive files so that at most `maxFiles` remain, as far as `maxFileSize` allows. */
export function planMerges(files: LogFile[], settings: FileSettings): LogFile[][] {
  const groups: LogFile[][] = [];
  let excess = files.length - settings.maxFiles;
  let size = 0;
  for (const file of files) {
    const group = groups.at(-1);
    size += file.size;
    if (group && excess > 0 && group.length < MAX_SOURCES && size <= settings.maxFileSize * MEGABYTE) {
      group.push(file);
      excess--;
    } else {
      groups.push([file]);
      size = file.size;
    }
  }
  return groups.filter((group) => group.length > 1 || (settings.compressOldLogs && !group[0]?.isCompressed));
}

/** Replaces `sources` with one file. If cut short after the put, `listDay` reports the sources as replaced. */
export async function mergeFiles(
  bucket: R2Bucket,
  prefix: string,
  sources: LogFile[],
  isCompressed: boolean,
): Promise<void> {
  let size = 0;
  async function* contents(): AsyncGenerator<Uint8Array> {
    for (const { key } of sources) {
      const file = await openFile(bucket, key);
      if (!file) throw new Error(`${key} disappeared while it was being merged.`);
      for await (const bytes of file) {
        size += bytes.length;
        yield bytes;
      }
    }
  }

  const pieces = await Array.fromAsync(isCompressed ? gzipped(contents()) : contents());
  const expected = sources.reduce((sum, source) => sum + source.size, 0);
  if (size !== expected) throw new Error(`Read ${size} of ${expected} bytes while merging ${prefix}.`);

  const key = fileKey(prefix, {
    first: (sources[0] as LogFile).first,
    last: (sources.at(-1) as LogFile).last,
    batchCount: sources.reduce((sum, source) => sum + source.batchCount, 0),
    isCompressed,
  });
  await putLogFile(bucket, key, pieces, size);
  await bucket.delete(sources.map((source) => source.key));
}

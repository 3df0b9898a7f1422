import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { ConnectionError } from "../errors.ts";

const FAILURE_MARK = '"EXPORT INCOMPLETE';

/** The whole rows of a gzipped export, each with its line end. Throws unless the export is whole. */
export async function* readRows(compressed: AsyncIterable<Uint8Array>, isCsv: boolean): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  const marks = isCsv ? /["\n]/g : /\n/g;
  let unfinished = "";
  let isQuoted = false;
  for await (const bytes of inflate(compressed)) {
    const text = decoder.decode(bytes, { stream: true });
    const rows: string[] = [];
    let start = 0;
    for (const { 0: mark, index } of text.matchAll(marks)) {
      if (mark === '"') isQuoted = !isQuoted;
      else if (!isQuoted) {
        rows.push(unfinished + text.slice(start, index + 1));
        unfinished = "";
        start = index + 1;
      }
    }
    unfinished += text.slice(start);
    const failure = rows.find((row) => row.startsWith(FAILURE_MARK));
    if (failure) throw new ConnectionError(`The gateway stopped: ${failure.slice(1).trim()}`);
    yield rows;
  }
  if (unfinished) throw new ConnectionError("The download ended within a row.");
}

async function* inflate(compressed: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let received = 0;
  const counted = async function* (): AsyncGenerator<Uint8Array> {
    for await (const bytes of compressed) {
      received += bytes.length;
      yield bytes;
    }
  };
  try {
    yield* pipeline(counted(), createGunzip({ chunkSize: 256 * 1024 }), () => undefined);
  } catch (error) {
    throw error instanceof ConnectionError ? error : new ConnectionError("The download was cut short.");
  }
  // zlib takes no input at all for a valid stream.
  if (received === 0) throw new ConnectionError("The download was cut short.");
}

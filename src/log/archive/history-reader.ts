import { MEGABYTE } from "../../lib/bytes.ts";
import { GatewayError } from "../../lib/errors.ts";
import { asObject, type JsonObject, parseJson } from "../../lib/json.ts";
import { BUILT_PARTS, type BuiltOn, type BuiltPart, type Part, restore } from "../../records/conversations/history.ts";
import { parseRequestId } from "../../records/ids.ts";
import { requestIdOfLine, toJsonLine } from "../../records/lines.ts";
import { findLines } from "./files.ts";
import { firstBatchAt } from "./layout.ts";

/** Whole bodies share their messages, so this is counted in the lines as they are stored. */
const MAX_KEPT_CHARS = 8 * MEGABYTE;

/** Names the batch of a call's lines, if the index still knows it. */
export type BatchFinder = (id: string) => Promise<string | undefined> | string | undefined;

type Line = JsonObject & Partial<Record<BuiltPart, Part | null>> & { requestId: string; batch: string };

function builtOnOf(line: Line): BuiltOn | undefined {
  return line.request?.builtOn ?? line.response?.builtOn;
}

/** A quick test, which a caller's own JSON can pass too. */
export function mayBeBuilt(text: string): boolean {
  return text.includes(',"builtOn":{"calls":[');
}

function parseIfBuilt(text: string): Line | undefined {
  const line = mayBeBuilt(text) ? (parseJson(text) as Line) : undefined;
  return line && builtOnOf(line) ? line : undefined;
}

/** The call that a line builds on, if any. */
export function baseOf(text: string): string | undefined {
  const line = parseIfBuilt(text);
  return line && builtOnOf(line)?.calls.at(-1);
}

/** Gives lines their whole bodies back. It keeps the latest, so that reading a conversation in order reads it once. */
export class HistoryReader {
  readonly #bucket: R2Bucket;
  readonly #findBatch: BatchFinder;
  /** By prefix and request id. */
  readonly #lines = new Map<string, Line>();
  #keptChars = 0;

  constructor(bucket: R2Bucket, findBatch: BatchFinder) {
    this.#bucket = bucket;
    this.#findBatch = findBatch;
  }

  /** The line as `history: "whole"` would have written it. `prefix` is its stream and day. */
  async whole(text: string, prefix: string): Promise<string> {
    const line = parseIfBuilt(text);
    if (!line) return text;
    if (this.#keptChars > MAX_KEPT_CHARS) {
      this.#lines.clear();
      this.#keptChars = 0;
    }
    this.#keep(prefix, line, text);
    if (await this.#complete(line, prefix)) return toJsonLine(line);

    // An erasure makes a line whole before it removes the one that it built on, so a second look finds that.
    this.#lines.clear();
    const [again = ""] = await findLines(this.#bucket, prefix, { from: line.batch, to: line.batch }, [line.requestId]);
    const reread = parseIfBuilt(again);
    if (again && !reread) return again;
    if (reread && (await this.#complete(reread, prefix))) return toJsonLine(reread);
    throw new GatewayError(
      410,
      "history_expired",
      `A line that ${line.requestId} builds on is no longer in the bucket.`,
    );
  }

  /** Restores the line's parts in place. Returns whether all that they need was there. */
  async #complete(line: Line, prefix: string): Promise<boolean> {
    const calls = builtOnOf(line)?.calls;
    if (!calls) return true;
    const id = calls.at(-1) as string;
    if (!this.#lines.has(prefix + id)) await this.#read(calls, prefix, line.batch);
    const base = this.#lines.get(prefix + id);
    if (!base || !(await this.#complete(base, prefix))) return false;
    for (const name of BUILT_PARTS) {
      const { builtOn, ...part } = line[name] ?? { body: {} };
      if (builtOn) line[name] = { ...part, body: restore(part.body, builtOn, asObject(base[name]?.body)) };
    }
    return true;
  }

  /** Reads the last of `calls`, and any of the others that are in the same file. */
  async #read(calls: string[], prefix: string, until: string): Promise<void> {
    const id = calls.at(-1) as string;
    const batch = await this.#findBatch(id);
    const range = { from: batch ?? firstBatchAt(parseRequestId(id)?.time ?? 0), to: batch ?? until };
    for (const text of await findLines(this.#bucket, prefix, range, calls)) {
      if (!this.#lines.has(prefix + requestIdOfLine(text))) this.#keep(prefix, parseJson(text) as Line, text);
    }
  }

  #keep(prefix: string, line: Line, text: string): void {
    this.#lines.set(prefix + line.requestId, line);
    this.#keptChars += text.length;
  }
}

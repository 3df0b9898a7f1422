import { Buffer } from "node:buffer";

const LINE_FEED = 0x0a;

/** Splits UTF-8 that may be cut anywhere into lines. One of more than `maxBytes` is not held, and comes out as null. */
export class LineSplitter {
  readonly #maxBytes: number;
  #pieces: Uint8Array[] = [];
  #size = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  *push(bytes: Uint8Array): Generator<string | null> {
    let start = 0;
    for (let end = bytes.indexOf(LINE_FEED); end !== -1; end = bytes.indexOf(LINE_FEED, start)) {
      this.#add(bytes.subarray(start, end));
      start = end + 1;
      yield this.end();
    }
    // A copy, since the caller may use its buffer again.
    this.#add(new Uint8Array(bytes.subarray(start)));
  }

  /** What has come since the last line break. */
  end(): string | null {
    const line = this.#size > this.#maxBytes ? null : Buffer.concat(this.#pieces).toString();
    this.#pieces = [];
    this.#size = 0;
    return line;
  }

  #add(bytes: Uint8Array): void {
    this.#size += bytes.length;
    if (this.#size > this.#maxBytes) this.#pieces = [];
    else this.#pieces.push(bytes);
  }
}

import type { JsonFraming } from "../../protocols/adapter.ts";
import type { Endpoint } from "../state.ts";

/** The runtime learns that a caller has gone only when it writes, so a silent stream is probed with a comment. */
const KEEP_ALIVE_MS = 1000;
const KEEP_ALIVE = ": keep-alive\n\n";
/** The least time between two writes. It doubles for as long as events keep coming faster than that. */
const GATHER_MS = { least: 5, most: 20 };
const MAX_QUEUED_CHARS = 32_768;
/** How long a caller may take over the last events of a call that is over. */
const LINGER_MS = 5000;
const encoder = new TextEncoder();

/** The body of a streamed response. Writes wait for the caller to read, and never throw. */
export class CallerStream {
  readonly readable: ReadableStream<Uint8Array>;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;
  readonly #onGone: () => void;
  readonly #keepAlive: ReturnType<typeof setInterval>;
  readonly #keepAliveText: string;
  readonly #framing: JsonFraming | undefined;
  #linger: ReturnType<typeof setTimeout> | undefined;
  #gathering: ReturnType<typeof setTimeout> | undefined;
  readonly #waiters = new Set<() => void>();
  #queued = "";
  #wroteAt = 0;
  #gatherMs = GATHER_MS.least;
  #queuedPieces = 0;
  #pendingWrites = 0;
  #wasActive = true;

  /** Once `ended` aborts, writes no longer wait, and a caller that still does not read is cut off. */
  constructor(ended: AbortSignal, onGone: () => void, { inbound, streamAsJson }: Endpoint) {
    this.#keepAliveText = inbound.keepAlive ?? KEEP_ALIVE;
    this.#framing = streamAsJson?.();
    const { readable, writable } = new IdentityTransformStream();
    this.readable = readable;
    this.#writer = writable.getWriter();
    this.#onGone = onGone;
    this.#writer.closed.catch(onGone);
    this.#keepAlive = setInterval(() => {
      if (!this.#wasActive && this.#pendingWrites === 0) this.write(this.#keepAliveText);
      this.#wasActive = false;
    }, KEEP_ALIVE_MS);
    ended.addEventListener("abort", () => {
      for (const stopWaiting of this.#waiters) stopWaiting();
      this.#linger = setTimeout(() => this.#writer.abort(ended.reason).catch(() => undefined), LINGER_MS);
    });
  }

  /**
   * Sends `text` now or, in a burst, together with what follows within a few milliseconds: a write costs far more than
   * its bytes do. Returns a promise only if the caller has fallen behind, and it is time to wait.
   */
  queue(text: string): Promise<void> | undefined {
    this.#queued += text;
    this.#queuedPieces++;
    if (this.#queued.length >= MAX_QUEUED_CHARS) return this.write("");
    if (this.#pendingWrites === 0 && this.#gathering === undefined) this.#sendQueued();
    return undefined;
  }

  #sendQueued(): void {
    if (this.#queued === "") return;
    const wait = this.#wroteAt + this.#gatherMs - Date.now();
    if (wait <= 0) this.write("");
    else this.#gathering = setTimeout(() => this.write(""), wait);
  }

  /** Sends what is queued and then `text`, and waits until the caller has taken them. */
  async write(text: string): Promise<void> {
    const whole = this.#queued + text;
    this.#queued = "";
    if (this.#gathering !== undefined) clearTimeout(this.#gathering);
    this.#gathering = undefined;
    if (whole === "") return;

    this.#gatherMs = this.#queuedPieces > 1 ? Math.min(GATHER_MS.most, 2 * this.#gatherMs) : GATHER_MS.least;
    this.#queuedPieces = 0;
    this.#pendingWrites++;
    this.#wroteAt = Date.now();
    const written = this.#writer.write(encoder.encode(this.#framing?.push(whole) ?? whole)).catch(this.#onGone);
    if (this.#linger === undefined) {
      const waited = Promise.withResolvers<void>();
      this.#waiters.add(waited.resolve);
      written.then(waited.resolve);
      await waited.promise;
      this.#waiters.delete(waited.resolve);
    }
    this.#wasActive = whole !== this.#keepAliveText;
    if (--this.#pendingWrites === 0 && this.#gathering === undefined) this.#sendQueued();
  }

  async close(): Promise<void> {
    clearInterval(this.#keepAlive);
    if (this.#framing) this.#writer.write(encoder.encode(this.#framing.end())).catch(() => undefined);
    await this.#writer.close().catch(() => undefined);
    clearTimeout(this.#linger);
  }
}

import type { LogLevel } from "../../../config/logging.ts";
import type { Background, Env } from "../../../lib/bindings.ts";
import { messageOf } from "../../../lib/errors.ts";
import { type JsonObject, parseJson } from "../../../lib/json.ts";
import { sleep } from "../../../lib/time.ts";
import type { Summary } from "../../../records/types.ts";
import { type Collector, recoverCollector } from "../../otlp/collector.ts";
import { type Delivery, sendSpans } from "../../otlp/send.ts";
import { spansOf } from "../../otlp/spans.ts";
import type { SpanStatus } from "../../otlp/status.ts";
import { ContentReader } from "./content-reader.ts";
import type { Ledger } from "./ledger.ts";

const MAX_BATCH_CALLS = 100;
const MAX_COUNTED_CALLS = 10_000;
/** A batch ends with the call that takes it past this. */
const BATCH_CHARS = 1_000_000;
const FIRST_RETRY_MS = 1000;
const MAX_RETRY_MS = 60_000;
const MAX_RETRY_AFTER_MS = 600_000;
/** If the shard dies while it is sending, its alarm takes over this much later. */
const BACKSTOP_MS = 30_000;

/** The only row that sending writes. */
interface Progress {
  settings: Collector["settings"];
  /** The number of the last call that has been dealt with. */
  sentTo: number;
  failures: number;
  retryAt: number;
  /** Since the collector was set. */
  dropped?: number;
  /** The latest refusal or failure. */
  trouble?: { cause: string; at: number };
}

interface Host extends Background {
  wakeBy(time: number): void;
  say(level: LogLevel, text: string, metadata: JsonObject): void;
}

/**
 * Sends finished calls to an OpenTelemetry collector. It is a cursor on the index, so a backlog takes no room and holds
 * nothing back, and it runs in the background, where nothing waits for it.
 */
export class SpanFeed {
  readonly #ledger: Ledger;
  readonly #bucket: R2Bucket;
  readonly #host: Host;
  #progress: Progress | undefined;
  #collector: Collector | undefined;
  #isRunning = false;
  /** Halved when a batch is refused, until the call at fault is alone. */
  #batchCalls = MAX_BATCH_CALLS;
  #lastWarning = { text: "", at: 0 };

  constructor(ledger: Ledger, env: Env, host: Host) {
    this.#ledger = ledger;
    this.#bucket = env.LOGS;
    this.#host = host;
    this.#progress = ledger.db.get<Progress | null>("spans") ?? undefined;
    this.#collector = this.#progress && recoverCollector(this.#progress.settings, env);
  }

  /** When the alarm has to call `resume`. */
  get due(): number {
    if (!this.#hasWork) return Infinity;
    return this.#isRunning ? Date.now() + BACKSTOP_MS : (this.#progress as Progress).retryAt;
  }

  get status(): SpanStatus | null {
    if (!this.#progress) return null;
    const { sentTo, failures, dropped = 0, trouble } = this.#progress;
    const query = "SELECT count(*) AS count FROM (SELECT 1 FROM calls WHERE seq > ? LIMIT ?)";
    const waiting = this.#ledger.db.first<{ count: number }>(query, sentTo, MAX_COUNTED_CALLS)?.count ?? 0;
    return {
      waiting,
      dropped,
      isFailing: failures > 0,
      lastError: trouble?.cause ?? null,
      lastErrorAt: trouble?.at ?? null,
    };
  }

  /** A first collector gets the calls that finish from now on. A changed one takes over the backlog, at once. */
  configure(collector: Collector | null): void {
    if (JSON.stringify(collector?.settings) !== JSON.stringify(this.#progress?.settings)) {
      const sentTo = this.#progress?.sentTo ?? this.#ledger.outbox.lastSeq;
      this.#save(collector ? { settings: collector.settings, sentTo, failures: 0, retryAt: 0 } : undefined);
    }
    this.#collector = collector ?? undefined;
  }

  /** Starts sending what is waiting, unless that is under way or has to wait. */
  resume(): void {
    if (this.#isRunning || !this.#isReady) return;
    this.#isRunning = true;
    this.#host.waitUntil(this.#run());
  }

  get #hasWork(): boolean {
    return this.#collector !== undefined && this.#ledger.index.hasAfter((this.#progress as Progress).sentTo);
  }

  get #isReady(): boolean {
    return (this.#progress?.retryAt ?? Infinity) <= Date.now() && this.#hasWork;
  }

  async #run(): Promise<void> {
    try {
      for (let isBehind = false; this.#isReady; ) {
        if (!isBehind) await sleep((this.#collector as Collector).settings.intervalSeconds * 1000);
        isBehind = this.#collector !== undefined && (await this.#sendNext(this.#collector));
      }
    } catch (error) {
      this.#postpone({ result: "failed", cause: messageOf(error) });
    } finally {
      this.#isRunning = false;
      this.#host.wakeBy(this.due);
    }
  }

  /** Returns whether the next batch should follow without a pause. */
  async #sendNext(collector: Collector): Promise<boolean> {
    const { spans, lastSeq, calls, isFull } = await this.#nextBatch(collector);
    if (calls === 0) return false;
    const delivery = await sendSpans(collector, spans);
    if (delivery.result === "failed") {
      if (collector.settings.fingerprint === this.#progress?.settings.fingerprint) this.#postpone(delivery);
      return false;
    }
    if (delivery.result === "refused") {
      this.#batchCalls = Math.ceil(calls / 2);
      if (calls > 1) return true;
      this.#warn("The collector refused a call's spans, which were dropped.", { cause: delivery.cause });
    } else {
      this.#batchCalls = Math.min(MAX_BATCH_CALLS, this.#batchCalls * 2);
      const { rejectedSpans } = delivery;
      if (rejectedSpans > 0) this.#warn("The collector rejected some spans of a batch.", { rejectedSpans });
    }
    const progress = this.#progress;
    if (!progress) return isFull;
    const [lost, cause] =
      delivery.result === "refused"
        ? [spans.length, delivery.cause]
        : [delivery.rejectedSpans, "It rejected part of a batch."];
    const loss = lost > 0 && { dropped: (progress.dropped ?? 0) + lost, trouble: { cause, at: Date.now() } };
    this.#save({ ...progress, ...loss, sentTo: Math.max(progress.sentTo, lastSeq), failures: 0, retryAt: 0 });
    return isFull;
  }

  async #nextBatch({
    settings,
  }: Collector): Promise<{ spans: string[]; lastSeq: number; calls: number; isFull: boolean }> {
    const rows = this.#ledger.index.summariesAfter((this.#progress as Progress).sentTo, this.#batchCalls);
    const batch = { spans: [] as string[], lastSeq: 0, calls: 0, isFull: rows.length === this.#batchCalls };
    const reader = settings.content ? new ContentReader(this.#ledger, this.#bucket) : undefined;
    let chars = 0;
    try {
      for (const { seq, summary } of rows) {
        const call = parseJson(summary) as Summary;
        for (const span of spansOf(call, await reader?.read(seq, call))) {
          const text = JSON.stringify(span);
          batch.spans.push(text);
          chars += text.length;
        }
        batch.lastSeq = seq;
        batch.calls++;
        if (chars >= BATCH_CHARS) return { ...batch, isFull: true };
      }
      return batch;
    } finally {
      await reader?.close();
    }
  }

  /** The count of failures is stored, because an idle shard loses its memory between tries. */
  #postpone({ cause, retryAfterMs = 0 }: Delivery & { result: "failed" }): void {
    if (!this.#progress) return;
    const { failures } = this.#progress;
    const backoff = Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** failures);
    const retryAt = Date.now() + Math.max(backoff, Math.min(retryAfterMs, MAX_RETRY_AFTER_MS));
    this.#save({ ...this.#progress, failures: failures + 1, retryAt, trouble: { cause, at: Date.now() } });
    if (failures === 0) this.#host.say("warn", "Spans could not be sent, and will be retried.", { cause });
  }

  /** A collector that dislikes every span must not fill the system log. */
  #warn(text: string, metadata: JsonObject): void {
    if (text === this.#lastWarning.text && Date.now() < this.#lastWarning.at + MAX_RETRY_MS) return;
    this.#lastWarning = { text, at: Date.now() };
    this.#host.say("warn", text, metadata);
  }

  /** Memory first, so that a write that fails cannot cause a busy loop. */
  #save(progress: Progress | undefined): void {
    this.#progress = progress;
    this.#ledger.db.set("spans", progress ?? null);
  }
}

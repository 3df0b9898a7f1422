import { DurableObject } from "cloudflare:workers";
import type { LoggingConfig } from "../../config/logging.ts";
import { type Env, type Remote, stubOf } from "../../lib/bindings.ts";
import { Database } from "../../lib/database.ts";
import { Mutex } from "../../lib/mutex.ts";
import { HOUR_MS, MINUTE_MS } from "../../lib/time.ts";
import { consoleLogger } from "../../records/system-message.ts";
import { ARCHIVIST_NAME, type MediaGuard } from "../archive/media-store.ts";
import { JournalClient } from "../journal/worker/client.ts";
import { SystemLog } from "../journal/worker/system-log.ts";
import { Sweep, type SweepReport } from "./sweep.ts";

const MIGRATIONS = [
  "CREATE TABLE compacted (prefix TEXT PRIMARY KEY, date TEXT NOT NULL, state TEXT NOT NULL) WITHOUT ROWID",
];
const CONTINUE_AFTER_MS = 1000;

interface Job {
  now: number;
  logging: LoggingConfig;
  /** Null tells idle shards that `otlp` is gone. A job is stored, so it never holds a collector itself. */
  collector?: null;
}

/** Does the work that cron asks for. There is one, so two runs never touch the bucket at the same time. */
export class Archivist extends DurableObject<Env> implements MediaGuard {
  readonly #db = new Database(this.ctx.storage, MIGRATIONS);
  readonly #running = new Mutex();
  readonly #deletingMedia = new Mutex();
  /** Media that calls have claimed, and when. A sweep may have listed it as unused a moment before. */
  readonly #claimedMedia = new Map<string, number>();

  /** Runs one round. If work is left, or the round is cut short, an alarm goes on with it. */
  run(job: Job): Promise<SweepReport> {
    return this.#running.run(async () => {
      this.#db.set("job", job);
      await this.ctx.storage.setAlarm(Date.now() + MINUTE_MS);
      const sweep = new Sweep(new JournalClient(this.env, job.logging, job.collector), this.#db, job.now);
      const report = await sweep.run((keys) => this.#deleteMedia(keys));

      // What failed is left to the next cron run, so that a lasting fault does not keep this object awake.
      const isWorthContinuing = !report.isComplete && report.errors.length === 0;
      if (isWorthContinuing) await this.ctx.storage.setAlarm(Date.now() + CONTINUE_AFTER_MS);
      else await this.ctx.storage.deleteAlarm();
      return report;
    });
  }

  override async alarm(): Promise<void> {
    // A run that is under way may have a newer job, with newer settings.
    const job = await this.#running.run(async () => this.#db.get<Job>("job"));
    if (!job) return;
    const log = new SystemLog(new JournalClient(this.env, job.logging), consoleLogger, (value) => value, this.ctx);
    reportSweep(log, await this.run(job));
  }

  /** Once this returns, the file is either safe from the sweep or already gone: either way, a put restores it. */
  async keepMedia(key: string): Promise<void> {
    for (const [claimed, time] of this.#claimedMedia) {
      if (time > Date.now() - HOUR_MS) break;
      this.#claimedMedia.delete(claimed);
    }
    await this.#deletingMedia.run(async () => {
      this.#claimedMedia.delete(key);
      this.#claimedMedia.set(key, Date.now());
    });
  }

  #deleteMedia(keys: string[]): Promise<number> {
    return this.#deletingMedia.run(async () => {
      const unclaimed = keys.filter((key) => (this.#claimedMedia.get(key) ?? 0) < Date.now() - HOUR_MS);
      if (unclaimed.length > 0) await this.env.LOGS.delete(unclaimed);
      return unclaimed.length;
    });
  }
}

export function archivist(env: Env): Remote<Archivist> {
  return stubOf<Archivist>(env.ARCHIVIST, ARCHIVIST_NAME);
}

export function reportSweep(log: SystemLog, report: SweepReport): void {
  const fields = { operation: "maintenance", metadata: { ...report } };
  if (report.errors.length > 0) log.write("error", "Maintenance failed in part. The next run will try again.", fields);
  else log.write("info", report.isComplete ? "Maintenance finished." : "Maintenance paused, and will go on.", fields);
}

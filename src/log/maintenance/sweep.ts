import { BODY_STREAMS, keptSince, STREAMS } from "../../config/logging.ts";
import type { Database } from "../../lib/database.ts";
import { messageOf } from "../../lib/errors.ts";
import { dateOf, HOUR_MS } from "../../lib/time.ts";
import { mergeFiles, planMerges } from "../archive/compaction.ts";
import { cachePrefix, dayPrefix, foldersOf, mediaPrefix, stateFolder } from "../archive/layout.ts";
import { isUnusedMedia } from "../archive/media-store.ts";
import { expirePage, hasExpired } from "../archive/retention.ts";
import { tidyDay } from "../archive/rewrite.ts";
import type { JournalClient } from "../journal/worker/client.ts";
import { flushAll, type Sealed } from "../journal/worker/flush.ts";

/** Steps of one invocation: each is a listing, a file read or a call to a shard. */
const STEPS_PER_RUN = 600;
/** A day is closed once the calls that began before its midnight have had time to end. */
const CLOSING_DELAY_MS = HOUR_MS;

export interface SweepReport {
  filesExpired: number;
  mediaExpired: number;
  cacheEntriesExpired: number;
  filesMerged: number;
  filesWritten: number;
  /** False if work is left for the next invocation. */
  isComplete: boolean;
  errors: string[];
}

/** Deletes media unless a call has just claimed it, and returns how many went. */
export type DeleteMedia = (keys: string[]) => Promise<number>;

/**
 * One bounded round of maintenance, as of `now`. Every task works from what is in the bucket, so it can stop anywhere
 * and be run again. The database only remembers what need not be looked at again.
 */
export class Sweep {
  readonly #report: SweepReport = {
    filesExpired: 0,
    mediaExpired: 0,
    cacheEntriesExpired: 0,
    filesMerged: 0,
    filesWritten: 0,
    isComplete: true,
    errors: [],
  };
  readonly #journal: JournalClient;
  readonly #bucket: R2Bucket;
  readonly #db: Database;
  readonly #now: number;
  #steps = STEPS_PER_RUN;

  constructor(journal: JournalClient, db: Database, now: number) {
    this.#journal = journal;
    this.#bucket = journal.env.LOGS;
    this.#db = db;
    this.#now = now;
  }

  async run(deleteMedia: DeleteMedia): Promise<SweepReport> {
    const sealed = await this.#attempt(() => flushAll(this.#journal));
    await this.#attempt(() => this.#expireFiles());
    await this.#attempt(() => this.#expireIndex());
    // Media goes only after the records that refer to it.
    if (this.#report.errors.length === 0) await this.#attempt(() => this.#expireMedia(deleteMedia));
    await this.#attempt(() => this.#expireCache());
    if (sealed) await this.#compactClosedDays(sealed);
    return this.#report;
  }

  /** One task's failure does not stop the others. */
  async #attempt<T>(task: () => Promise<T>): Promise<T | undefined> {
    try {
      return await task();
    } catch (error) {
      this.#report.errors.push(messageOf(error));
      return undefined;
    }
  }

  #spend(steps: number): boolean {
    if (this.#steps <= 0) this.#report.isComplete = false;
    this.#steps -= steps;
    return this.#report.isComplete;
  }

  async #expireFiles(): Promise<void> {
    const { logging } = this.#journal;
    const streams = STREAMS.map(
      (stream) => [foldersOf(logging)[stream], keptSince(logging, [stream], this.#now)] as const,
    );
    for (const [folder, kept] of [...streams, [stateFolder(logging), this.#now] as const]) {
      if (kept === 0) continue;
      let startAfter: string | undefined;
      do {
        if (!this.#spend(2)) return;
        const page = await expirePage(this.#bucket, folder, dateOf(kept), startAfter);
        this.#report.filesExpired += page.deleted;
        startAfter = page.startAfter;
      } while (startAfter);
    }
  }

  async #expireIndex(): Promise<void> {
    const journal = this.#journal;
    for (let hasMore = true; hasMore && this.#spend(2); ) {
      const answers = await journal.askAll((shard, number) => shard.expire(journal.settingsOf(number), this.#now));
      hasMore = answers.includes(true);
    }
  }

  /** Looks at every file once for each day that retention moves on. */
  async #expireMedia(deleteMedia: DeleteMedia): Promise<void> {
    const { logging } = this.#journal;
    const kept = keptSince(logging, BODY_STREAMS, this.#now);
    if (kept === 0) return;
    const prefix = mediaPrefix(logging);
    const pass = prefix + dateOf(kept);
    const saved = this.#db.get<{ pass: string; cursor: string | null }>("mediaPass");
    let cursor = saved?.pass === pass ? saved.cursor : undefined;
    // A finished pass stands only if no file stored since can be due.
    if (cursor === null && kept > Date.now()) cursor = undefined;

    while (cursor !== null && this.#spend(2)) {
      const page: R2Objects = await this.#bucket.list({ prefix, cursor, include: ["customMetadata"] });
      const unused = page.objects.filter((object) => isUnusedMedia(object, logging, dateOf(kept)));
      this.#report.mediaExpired += await deleteMedia(unused.map((object) => object.key));
      cursor = page.truncated ? page.cursor : null;
      this.#db.set("mediaPass", { pass, cursor });
    }
  }

  async #expireCache(): Promise<void> {
    const prefix = cachePrefix(this.#journal.logging);
    const saved = this.#db.get<{ now: number; cursor: string | null }>("cachePass");
    let cursor = saved?.now === this.#now ? saved.cursor : undefined;
    while (cursor !== null && this.#spend(2)) {
      const page: R2Objects = await this.#bucket.list({ prefix, cursor, include: ["customMetadata"] });
      const expired = page.objects.filter((object) => hasExpired(object, this.#now)).map((object) => object.key);
      if (expired.length > 0) await this.#bucket.delete(expired);
      this.#report.cacheEntriesExpired += expired.length;
      cursor = page.truncated ? page.cursor : null;
      this.#db.set("cachePass", { now: this.#now, cursor });
    }
  }

  async #compactClosedDays({ days, before }: Sealed): Promise<void> {
    const { logging } = this.#journal;
    const { maxFiles, maxFileSize, compressOldLogs } = logging.fileManagement;
    this.#db.run("DELETE FROM compacted WHERE date < ?", dateOf(keptSince(logging, STREAMS, this.#now)));

    for (const [date, lastBatch] of days) {
      if (date >= dateOf(this.#now - CLOSING_DELAY_MS)) continue;
      const state = JSON.stringify([lastBatch, maxFiles, maxFileSize, compressOldLogs]);
      for (const folder of Object.values(foldersOf(logging))) {
        const prefix = dayPrefix(folder, date);
        if (this.#db.first("SELECT 1 FROM compacted WHERE prefix = ? AND state = ?", prefix, state)) continue;
        const isDone = await this.#attempt(() => this.#compactDay(prefix, before));
        if (!this.#report.isComplete) return;
        if (isDone && lastBatch < before) {
          this.#db.run("INSERT OR REPLACE INTO compacted VALUES (?, ?, ?)", prefix, date, state);
        }
      }
    }
  }

  /** Returns whether the day needs nothing more. */
  async #compactDay(prefix: string, before: string): Promise<boolean> {
    const settings = this.#journal.logging.fileManagement;
    while (this.#spend(1)) {
      const files = await tidyDay(this.#bucket, prefix);
      // Only sealed batches: a file's name claims every batch in its range, so none may be still to come.
      const groups = planMerges(
        files.filter((file) => file.last < before),
        settings,
      );
      if (groups.length === 0) return true;
      for (const group of groups) {
        if (!this.#spend(group.length + 2)) return false;
        await mergeFiles(this.#bucket, prefix, group, settings.compressOldLogs);
        this.#report.filesMerged += group.length;
        this.#report.filesWritten++;
      }
    }
    return false;
  }
}

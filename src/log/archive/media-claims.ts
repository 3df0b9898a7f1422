import { Mutex } from "../../lib/mutex.ts";
import { HOUR_MS } from "../../lib/time.ts";

/** Keeps a file from being deleted as unused just when a call has come to use it again. */
export class MediaClaims {
  readonly #bucket: R2Bucket;
  readonly #deleting = new Mutex();
  /** When each file was last claimed, oldest first. */
  readonly #claimed = new Map<string, number>();

  constructor(bucket: R2Bucket) {
    this.#bucket = bucket;
  }

  /** Once this returns, the file is either safe or already gone: either way, a put restores it. */
  async claim(key: string): Promise<void> {
    for (const [claimed, time] of this.#claimed) {
      if (time > Date.now() - HOUR_MS) break;
      this.#claimed.delete(claimed);
    }
    await this.#deleting.run(async () => {
      this.#claimed.delete(key);
      this.#claimed.set(key, Date.now());
    });
  }

  /** Deletes the files that have not been claimed since `time`, and returns how many they were. */
  deleteUnclaimed(keys: string[], time = Date.now() - HOUR_MS): Promise<number> {
    return this.#deleting.run(async () => {
      const unclaimed = keys.filter((key) => (this.#claimed.get(key) ?? 0) < time);
      if (unclaimed.length > 0) await this.#bucket.delete(unclaimed);
      return unclaimed.length;
    });
  }
}

import type { Background, Env } from "../../lib/bindings.ts";
import { GatewayError } from "../../lib/errors.ts";
import { sleep } from "../../lib/time.ts";
import { hashOf, type IssuedKey } from "./key.ts";
import { keyStore } from "./key-store.ts";

/** A copy is refreshed in the background from this age on, and is not used past the next: the revocation delay. */
const REFRESH_AFTER_MS = 10_000;
const MAX_AGE_MS = 30_000;
/** An unknown key may be a new one, but causes a refresh no more often than this. */
const MIN_INTERVAL_MS = 1000;
const REFRESH_WAIT_MS = 3000;

/** An isolate's copy of all issued keys. However many wrong keys arrive, it asks the store about once a second. */
class KeyCache {
  readonly #env: Env;
  #keys = new Map<string, IssuedKey>();
  #version: number | undefined;
  /** When the copy was last known to be true, and when the store was last asked. */
  #trueAt = 0;
  #askedAt = 0;
  #answeredAt = 0;

  constructor(env: Env) {
    this.#env = env;
  }

  async find(secret: string, background: Background): Promise<IssuedKey | undefined> {
    const hash = hashOf(secret);
    const age = Date.now() - this.#trueAt;
    const isKnown = this.#keys.has(hash);
    if ((!isKnown || age > REFRESH_AFTER_MS) && Date.now() - this.#askedAt >= MIN_INTERVAL_MS) {
      background.waitUntil(this.refresh());
    }
    // Polled, because the refresh may belong to another request.
    const mustWait = (): boolean => (!isKnown || age > MAX_AGE_MS) && this.#answeredAt < this.#askedAt;
    for (const until = Date.now() + REFRESH_WAIT_MS; mustWait() && Date.now() < until; ) await sleep(2);

    if (Date.now() - this.#trueAt <= MAX_AGE_MS) return this.#keys.get(hash);
    throw new GatewayError(503, "keys_unavailable", "The key could not be checked. Try again in a moment.");
  }

  /** Never throws: a copy that cannot be refreshed just grows old. */
  async refresh(): Promise<void> {
    const askedAt = Math.max(Date.now(), this.#askedAt + 1);
    this.#askedAt = askedAt;
    const snapshot = await keyStore(this.#env)
      .snapshot(this.#version)
      .catch(() => undefined);
    this.#answeredAt = Math.max(this.#answeredAt, askedAt);
    if (!snapshot || askedAt < this.#trueAt) return;
    this.#keys = snapshot.keys ?? this.#keys;
    this.#version = snapshot.version;
    this.#trueAt = askedAt;
  }
}

const caches = new WeakMap<Env, KeyCache>();

/** Apart from the rest of the runtime, because keys are checked before the configuration is. */
export function keyCacheOf(env: Env): KeyCache {
  if (!caches.has(env)) caches.set(env, new KeyCache(env));
  return caches.get(env) as KeyCache;
}

import type { Background } from "../lib/bindings.ts";
import { sleep } from "../lib/time.ts";

const PAUSES_MS = [100, 1000];

/** Repeats an idempotent call to a Durable Object that failed, as one does during a deploy. */
export async function insist<T>(call: () => Promise<T>): Promise<T> {
  for (const pause of PAUSES_MS) {
    try {
      return await call();
    } catch (error) {
      if ((error as { overloaded?: boolean }).overloaded) throw error;
      await sleep(pause);
    }
  }
  return call();
}

/** Renews a lease until the returned function is called. If the Worker dies, so does the lease. */
export function keepRenewing(leaseMs: number, background: Background, renew: () => Promise<void>): () => void {
  const timer = setInterval(() => background.waitUntil(renew().catch(() => undefined)), leaseMs / 3);
  return () => clearInterval(timer);
}

import type { GatewayError } from "../../lib/errors.ts";
import { MINUTE_MS } from "../../lib/time.ts";
import { orderByWeight } from "../routing/weighted.ts";

/** How long a key that is invalid or out of credit is left for last. */
const BROKEN_KEY_REST_MS = 5 * MINUTE_MS;

export interface RingKey {
  /** Its place in the configured list, from 1. */
  id: string;
  value: string;
}

/** Whether another key of the same provider could do better. */
export function blamesKey({ details: { kind } }: GatewayError): boolean {
  return kind === "auth" || kind === "quota" || kind === "rate_limit";
}

/** A provider's several keys, and which of them this isolate has lately seen refused. */
export class KeyRing {
  readonly keys: RingKey[];
  readonly #restsUntil = new Map<RingKey, number>();

  constructor(keys: RingKey[]) {
    this.keys = keys;
  }

  /** At random, or always alike for one `stickyKey`. */
  shuffled(stickyKey: string | undefined): RingKey[] {
    return orderByWeight(this.keys, [], stickyKey);
  }

  /** The first of `keys` that is not resting, or else the one whose rest ends soonest. */
  best(keys: RingKey[]): RingKey {
    const now = Date.now();
    const restOf = (key: RingKey): number => Math.max(0, (this.#restsUntil.get(key) ?? 0) - now);
    return keys.toSorted((a, b) => restOf(a) - restOf(b))[0] as RingKey;
  }

  rest(key: RingKey, { details }: GatewayError, usualMs: number): void {
    const asked = Math.min(details.retryAfterMs ?? usualMs, BROKEN_KEY_REST_MS);
    this.#restsUntil.set(key, Date.now() + (details.kind === "rate_limit" ? asked : BROKEN_KEY_REST_MS));
  }
}

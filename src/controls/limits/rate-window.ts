import type { RateLimits } from "../../config/limits.ts";

/** A minute, and a second more because a request reaches the provider a little after it is let through. */
export const WINDOW_MS = 61_000;

export interface Grant {
  id: string;
  at: number;
  tokens: number;
  /** The slot is held until then. 0 once it has been released. */
  leaseUntil: number;
}

export interface Obstacle {
  limit: keyof RateLimits;
  /** The earliest that the limit could allow the call. Unknown for concurrency, so that is now. */
  until: number;
}

/**
 * What stops the last of `waiting`, given as their token counts, from going at `now`. `grants` are oldest first.
 * Undefined if nothing does.
 */
export function obstacleOf(grants: Grant[], waiting: number[], limits: RateLimits, now: number): Obstacle | undefined {
  const recent = grants.filter((grant) => grant.at > now - WINDOW_MS);
  const byRequests = freedAt(recent, () => 1, waiting.length, limits.rpm ?? Infinity, now);
  const tokens = waiting.reduce((sum, count) => sum + count, 0);
  const byTokens = freedAt(recent, (grant) => grant.tokens, tokens, limits.tpm ?? Infinity, now);
  if (Math.max(byRequests, byTokens) > now) {
    return byRequests >= byTokens ? { limit: "rpm", until: byRequests } : { limit: "tpm", until: byTokens };
  }
  const held = grants.filter((grant) => grant.leaseUntil > now).length;
  return held + waiting.length > (limits.concurrency ?? Infinity) ? { limit: "concurrency", until: now } : undefined;
}

/** When enough of `recent` will have left the window for `wanted` more to fit. */
function freedAt(
  recent: Grant[],
  sizeOf: (grant: Grant) => number,
  wanted: number,
  limit: number,
  now: number,
): number {
  let excess = recent.reduce((sum, grant) => sum + sizeOf(grant), wanted) - limit;
  if (excess <= 0) return now;
  for (const grant of recent) {
    excess -= sizeOf(grant);
    if (excess <= 0) return grant.at + WINDOW_MS;
  }
  return now + WINDOW_MS * Math.ceil(excess / limit);
}

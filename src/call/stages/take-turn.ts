import type { ProviderLimits } from "../../config/limits.ts";
import { insist, keepRenewing } from "../../controls/lease.ts";
import type { Pacer } from "../../controls/limits/pacer.ts";
import type { Remote } from "../../lib/bindings.ts";
import { GatewayError, messageOf } from "../../lib/errors.ts";
import { unlessAborted } from "../../lib/time.ts";
import type { Call } from "../call.ts";
import { expectedUsage, usageOf } from "../usage.ts";

const UNITS = { rpm: "requests a minute", tpm: "tokens a minute", concurrency: "calls at once" };

/** Gives a turn back. Only its first call counts. */
export type Release = () => Promise<void>;

/** Asks a pacer for a turn, which is given back when the call ends. Throws a 429 if there is none. */
export async function takeTurn(
  call: Call,
  id: string,
  pacer: () => Remote<Pacer>,
  limits: ProviderLimits,
  owner: string,
): Promise<Release> {
  const { leaseMs } = call.runtime.config;
  const expected = limits.tpm ? expectedUsage(call) : undefined;
  const request = { id, tokens: expected ? expected.input + expected.output : 0, limits, leaseMs };
  let stopRenewing: (() => void) | undefined;
  let released: Promise<void> | undefined;
  const release: Release = () => {
    stopRenewing?.();
    const usage = usageOf(call) ?? call.execution.tries.at(-1)?.record.usage;
    released ??= insist(() => pacer().release(id, usage ? usage.input + usage.output : 0)).catch(() => undefined);
    return released;
  };
  call.atEnd(release);

  // Limits protect a provider from bursts. That is no reason to stop all calls when they cannot be checked.
  const asked = insist(() => pacer().acquire(request)).catch((error) => {
    call.warn("A rate limit could not be checked, and was not applied.");
    call.log.write("error", "A rate limit could not be checked.", {
      requestId: call.id,
      metadata: { cause: messageOf(error) },
    });
    return null;
  });
  const refusal = await unlessAborted(call.signal, asked);
  if (refusal) {
    released = Promise.resolve();
    const message = `${owner} is at this gateway's limit of ${limits[refusal.limit]} ${UNITS[refusal.limit]}.`;
    throw new GatewayError(429, "gateway_rate_limit", message, { retryAfterMs: refusal.retryAfterMs });
  }
  if (limits.concurrency || limits.tpm)
    stopRenewing = keepRenewing(leaseMs, call.background, () => pacer().renew(id, leaseMs));
  return release;
}

import type { ProviderLimits } from "../../config/limits.ts";
import { mayUse } from "../../controls/keys/key.ts";
import { insist, keepRenewing } from "../../controls/lease.ts";
import { type Pacer, pacerOf } from "../../controls/limits/pacer.ts";
import type { Remote } from "../../lib/bindings.ts";
import { GatewayError, messageOf } from "../../lib/errors.ts";
import { unlessAborted } from "../../lib/time.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import type { Recorder } from "../recording/recorder.ts";
import { expectedUsage, usageOf } from "../usage.ts";

const UNITS = { rpm: "requests a minute", tpm: "tokens a minute", concurrency: "calls at once" };

/** Gives a turn back. Only its first call counts. */
type Release = () => Promise<void>;

/** Checks the key's own restrictions: its models, and its rate limits, past which a call is refused rather than queued. */
export async function applyKeyLimits(call: Call): Promise<void> {
  const { caller, runtime } = call;
  if (call.parentId || (!caller.models && !caller.limits)) return;
  await call.timeline.run("limits", async () => {
    if (!mayUse(caller, call.requestedModel as string)) {
      const message = `Key "${caller.name}" may not use "${call.requestedModel}". It may use: ${caller.models?.join(", ") || "none"}.`;
      throw new GatewayError(403, "model_not_allowed", message, { param: "model" });
    }
    // OpenRouter takes a list of other models to fall back on, which the gateway cannot vouch for.
    if (caller.models && call.body.models) {
      throw new GatewayError(403, "model_not_allowed", `Key "${caller.name}" may not send "models".`, {
        param: "models",
      });
    }
    if (!caller.limits) return;
    const limits = { ...caller.limits, maxWaitMs: 0, maxQueue: 0 };
    await takeTurn(call, call.id, () => pacerOf(runtime.env, "key", caller.name), limits, `Key "${caller.name}"`);
  });
}

/** Waits for a turn at the provider, if it has limits. A caller's own key has its own limits, and so skips the queue. */
export async function pace(call: Call, { provider }: Target, recorder: Recorder): Promise<Release | undefined> {
  const { limits, name } = provider;
  if (!limits) return undefined;
  const startedAt = Date.now();
  const maxWaitMs = Math.max(0, Math.min(limits.maxWaitMs, call.deadline - startedAt));
  const id = `${call.id}:${call.tries.length}`;
  const pacer = (): Remote<Pacer> => pacerOf(call.runtime.env, "provider", name);
  const note = call.timeline.notes("pacing", "turns");
  try {
    const release = await call.timeline.run("pacing", async () => {
      // So that a call shows as in flight while it waits.
      await recorder.start();
      return takeTurn(call, id, pacer, { ...limits, maxWaitMs }, `Provider "${name}"`);
    });
    recorder.progress();
    note(`${name}: after ${Date.now() - startedAt} ms`);
    return release;
  } catch (error) {
    note(`${name}: refused after ${Date.now() - startedAt} ms`);
    throw error;
  }
}

async function takeTurn(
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
    const usage = usageOf(call) ?? call.tries.at(-1)?.record.usage;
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

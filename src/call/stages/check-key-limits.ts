import { requireModels } from "../../controls/keys/models.ts";
import { pacerOf } from "../../controls/limits/pacer.ts";
import type { Call } from "../call.ts";

import { takeTurn } from "./take-turn.ts";

/** Checks the key's own restrictions: its models, and its rate limits, past which a call is refused rather than queued. */
export async function checkKeyLimits(call: Call): Promise<void> {
  const { caller, runtime } = call;
  if (call.parentId || (!caller.models && !caller.limits)) return;
  await call.timeline.run("limits", async () => {
    requireModels(caller, call.body, call.endpoint.inbound.name, runtime.router);
    if (!caller.limits) return;
    const limits = { ...caller.limits, maxWaitMs: 0, maxQueue: 0 };
    await takeTurn(call, call.id, () => pacerOf(runtime.env, "key", caller.name), limits, `Key "${caller.name}"`);
  });
}

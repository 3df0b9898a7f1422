import { requireModels } from "../../controls/keys/models.ts";
import { pacerOf } from "../../controls/limits/pacer.ts";
import { GatewayError } from "../../lib/errors.ts";
import type { Call } from "../call.ts";

import { takeTurn } from "./take-turn.ts";

/** Checks the key's own restrictions: its models, and its rate limits, past which a call is refused rather than queued. */
export async function checkKeyLimits(call: Call): Promise<void> {
  const { caller, runtime } = call;
  if (call.parentId || (!caller.models && !caller.limits)) return;
  await call.timeline.run("limits", async () => {
    const { relayed } = call.endpoint;
    if (caller.models && relayed?.billing && !call.body.model) {
      const message = `Key "${caller.name}" has to name a model. It may use: ${caller.models.join(", ") || "none"}.`;
      throw new GatewayError(403, "model_not_allowed", message, { param: "model" });
    }
    if (!relayed || call.body.model) requireModels(caller, call.body, call.endpoint.inbound.name, runtime.router);
    if (!caller.limits) return;
    const limits = { ...caller.limits, maxWaitMs: 0, maxQueue: 0 };
    await takeTurn(call, call.id, () => pacerOf(runtime.env, "key", caller.name), limits, `Key "${caller.name}"`);
  });
}

import { mayUse } from "../../controls/keys/key.ts";
import { pacerOf } from "../../controls/limits/pacer.ts";
import { GatewayError } from "../../lib/errors.ts";
import type { Call } from "../call.ts";

import { takeTurn } from "./take-turn.ts";

/** Checks the key's own restrictions: its models, and its rate limits, past which a call is refused rather than queued. */
export async function checkKeyLimits(call: Call): Promise<void> {
  const { caller, runtime } = call;
  if (call.parentId || (!caller.models && !caller.limits)) return;
  await call.timeline.run("limits", async () => {
    if (!mayUse(caller, call.input.requestedModel as string)) {
      const message = `Key "${caller.name}" may not use "${call.input.requestedModel}". It may use: ${caller.models?.join(", ") || "none"}.`;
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

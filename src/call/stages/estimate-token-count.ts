import type { JsonObject } from "../../lib/json.ts";
import { estimatePromptTokens } from "../../providers/pricing/estimate.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import { hasApi } from "../relayed/targets.ts";
import type { Answer } from "../state.ts";

/** A few providers count the tokens of requests in their own protocol. Otherwise the gateway estimates, and says so. */
export function estimatedTokenCount(call: Call, [target]: Target[]): Answer | undefined {
  const { kind, side, relayed } = call.endpoint;
  if (relayed?.operation === "countTokens" && target && !hasApi(target, relayed.api)) {
    return { hub: {}, body: { object: "response.input_tokens", ...estimateOf(call) }, outputChars: 0 };
  }
  if (kind !== "countTokens") return undefined;
  if (side ? target && side.relay(call.body, target.adapter, target.model) : target?.adapter.countTokensPath)
    return undefined;
  const body = estimateOf(call);
  return { hub: {}, body: side ? side.fromHub(body, call.body) : body, outputChars: 0 };
}

function estimateOf({ body }: Call): JsonObject {
  return { input_tokens: estimatePromptTokens(body), estimated: true };
}

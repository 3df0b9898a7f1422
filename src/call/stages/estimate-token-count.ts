import { estimatePromptTokens } from "../../providers/pricing/estimate.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import type { Answer } from "../state.ts";

/** Anthropic and Gemini count the tokens of their own requests. For any other pair the gateway estimates, and says so. */
export function estimatedTokenCount(call: Call, [target]: Target[]): Answer | undefined {
  const { kind, side } = call.endpoint;
  if (kind !== "countTokens") return undefined;
  if (side ? target && side.relay(call.body, target.adapter, target.model) : target?.adapter.countTokensPath)
    return undefined;
  const body = { input_tokens: estimatePromptTokens(call.body), estimated: true };
  return { hub: {}, body: side ? side.fromHub(body, call.body) : body, outputChars: 0 };
}

import { estimatePromptTokens } from "../../providers/pricing/estimate.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import type { Answer } from "../state.ts";

/** Only Anthropic counts tokens on request. For any other provider the gateway estimates, and says so. */
export function estimatedTokenCount(call: Call, [target]: Target[]): Answer | undefined {
  if (call.endpoint.kind !== "countTokens" || target?.adapter.countTokensPath) return undefined;
  const body = { input_tokens: estimatePromptTokens(call.body), estimated: true };
  return { hub: {}, body, outputChars: 0 };
}

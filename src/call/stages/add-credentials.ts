import type { GatewayError } from "../../lib/errors.ts";
import { accessTo } from "../../providers/credentials/access.ts";
import { urlOf } from "../../providers/provider.ts";
import type { Call, Writing } from "../call.ts";
import type { Try } from "../state.ts";
import { chooseKey } from "./choose-key.ts";

/** Completes a try's request with the provider's credentials. */
export async function authorize(call: Call, attempt: Try, signal: AbortSignal): Promise<void> {
  const { outbound } = attempt;
  attempt.key = chooseKey(call, outbound);
  const provider = {
    ...outbound.target.provider,
    ...(attempt.key && { keyRing: undefined, apiKey: attempt.key.value }),
  };
  const access = await accessTo(provider, signal, call.execution.refusedTokens.get(provider.name));
  if (access.token) call.policy.addSecret(access.token.value);
  attempt.tokenId = access.token?.id;
  outbound.url = urlOf(access, outbound.path);
  // A forwarded header, such as `anthropic-version`, replaces the protocol's default but not the operator's setting.
  outbound.headers = { ...access.headers, ...outbound.headers, ...provider.headers };
  if (access.token) outbound.headers.authorization = access.headers.authorization as string;
}

/** Notes a provider's first 401 to an access token, so that the next try has a new one. Returns whether it was that. */
export function noteRefusedToken({ execution }: Writing<"execution">, error: GatewayError): boolean {
  const { tries, refusedTokens } = execution;
  const last = tries.at(-1);
  if (error.status !== 401 || !last?.tokenId || refusedTokens.has(last.record.provider)) return false;
  execution.refusedTokens = new Map(refusedTokens).set(last.record.provider, last.tokenId);
  return true;
}

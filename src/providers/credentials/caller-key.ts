import { GatewayError } from "../../lib/errors.ts";
import type { Provider } from "../provider.ts";
import { TOKEN_SHAPE } from "./account.ts";

export const CALLER_KEY_HEADER = "x-waybill-provider-key";
const MAX_KEY_LENGTH = 8192;
/** The headers in which providers take a key. */
const KEY_HEADERS = ["authorization", "x-api-key", "api-key", "x-goog-api-key"];

/** The provider as one call sees it: with the caller's key in place of the operator's credential, sent the same way. */
export function withCallerKey(provider: Provider, key: string): Provider {
  // To drop a malformed key would put the call on the operator's bill.
  if (key.length > MAX_KEY_LENGTH || !TOKEN_SHAPE.test(key)) {
    const message = `${CALLER_KEY_HEADER}: Expected the key alone, in up to ${MAX_KEY_LENGTH} ASCII characters with no spaces`;
    throw new GatewayError(400, "invalid_request", message, { param: CALLER_KEY_HEADER });
  }
  const carriers = carriersOf(provider, key).map((name) => [name, name === "authorization" ? `Bearer ${key}` : key]);
  return {
    ...provider,
    apiKey: carriers.length > 0 ? undefined : key,
    keyRing: undefined,
    tokens: undefined,
    headers: { ...provider.headers, ...Object.fromEntries(carriers) },
    missing: provider.missingSettings,
  };
}

/** The headers that hold the operator's credential, where that is not left to the protocol. */
function carriersOf({ tokens, apiKey, adapter, headers }: Provider, key: string): string[] {
  if (tokens) return ["authorization"];
  const configured = KEY_HEADERS.filter((name) => name in headers);
  // Beside an API key, a header that does not override it is meant for a proxy on the way.
  return apiKey ? configured.filter((name) => name in adapter.headers(key)) : configured;
}

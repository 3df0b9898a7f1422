// The two usual mistakes in a provider's `baseUrl`: too much of an example's URL, and too little.
import type { GatewayError } from "../lib/errors.ts";
import type { Preset } from "./preset.ts";
import type { Provider } from "./provider.ts";

const VERSION = /\/v\d[a-z\d]*(\/|\?|$)/;
const PASTED_ENDPOINT =
  /\/chat\/completions$|(?<=\/v\d[a-z\d]*)\/(messages|responses|embeddings|completions|models(\/[^/]+:\w+)?)$/;

export function mendBaseUrl(written: string, preset: Preset | undefined): string {
  const [, address = "", query = ""] = /^([^?]*?)\/*(\?.*)?$/s.exec(written) ?? [];
  const base = address.replace(PASTED_ENDPOINT, "").replace(/(\/v\d[a-z\d]*)\1$/, "$1");
  const isCutShort = typeof preset?.baseUrl === "string" && preset.baseUrl.startsWith(`${base}/`);
  if (isCutShort) return preset.baseUrl + query;
  return base === address ? written : base + query;
}

/** Adds a hint to the error of a provider that seems to have no such route, if its URL has no version. Some have none. */
export function hintAtBaseUrl(error: GatewayError, { name, baseUrl, preset }: Provider): void {
  const { status, code, message, details } = error;
  const isNoRoute =
    code === "invalid_provider_response"
      ? typeof details.upstream?.body === "string"
      : details.upstream && [403, 404, 405].includes(status) && !/model|key|credential/i.test(message);
  if (!isNoRoute || VERSION.test(baseUrl) || baseUrl === preset?.baseUrl || preset?.takesAwsKeys) return;
  error.message += ` Check providers.${name}.baseUrl, which has no version such as /v1.`;
}

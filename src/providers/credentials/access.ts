import { httpUrl } from "../../config/fields.ts";
import { unlessAborted } from "../../lib/time.ts";
import { type Provider, requireSecrets } from "../provider.ts";
import type { AccessToken } from "./account.ts";
import type { Credential } from "./credential.ts";

/** Where a request to a provider goes, and the headers that authenticate it. */
export interface Access {
  baseUrl: string;
  headers: Record<string, string>;
  /** No scanner knows it yet: whoever records what the provider answers has to add it as a secret. */
  token?: AccessToken;
}

/** Every request to a provider gets its credentials here. `refusedId` names a token that was answered with 401. */
export async function accessTo(provider: Provider, signal: AbortSignal, refusedId?: string): Promise<Access> {
  requireSecrets(provider);
  const { baseUrl, adapter, keyRing, tokens } = provider;
  const apiKey = keyRing?.best(keyRing.keys).value ?? provider.apiKey;
  const headers = { ...adapter.headers(apiKey), ...provider.headers };
  if (!tokens) return { baseUrl, headers };

  const token = await unlessAborted(signal, tokens.token(refusedId));
  return {
    baseUrl: resourceUrlOf(tokens.credential, token) ?? baseUrl,
    headers: { ...headers, authorization: `Bearer ${token.value}` },
    token,
  };
}

/** Servers give as little as a host name. Plain http is taken only from one that is itself reached by it. */
function resourceUrlOf(credential: Credential, { resourceUrl }: AccessToken): string | undefined {
  if (!resourceUrl || credential.type === "google-service-account" || !credential.useResourceUrl) return undefined;
  const url = URL.parse(resourceUrl.includes("://") ? resourceUrl : `https://${resourceUrl}`);
  if (!url || !httpUrl.safeParse(url.href).success) return undefined;
  if (url.protocol === "http:" && new URL(credential.tokenUrl).protocol !== "http:") return undefined;
  return url.origin + (url.pathname === "/" ? "/v1" : url.pathname) + url.search;
}

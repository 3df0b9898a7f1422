import { AwsV4Signer } from "aws4fetch";
import type { AuthConfig } from "../../config/auth.ts";
import type { Provider } from "../provider.ts";

export type AwsKeys = Extract<AuthConfig, { type: "aws" }>;

export function regionIn(url: string): string | undefined {
  return /\.([a-z]{2}(?:-[a-z]+)+-\d+)\./.exec(URL.parse(url)?.hostname ?? "")?.[1];
}

export function resolveAwsKeys(auth: AwsKeys, resolve: (setting: string) => string): AwsKeys {
  const { accessKeyId, secretAccessKey, sessionToken, region } = auth;
  return {
    type: "aws",
    accessKeyId: resolve(accessKeyId),
    secretAccessKey: resolve(secretAccessKey),
    sessionToken: sessionToken && resolve(sessionToken),
    region: region && resolve(region),
  };
}

/** Signs each request for Bedrock with Signature Version 4, as it leaves. No record has the signature. */
export function signedFetch(keys: AwsKeys, region: string): Provider["fetch"] {
  const cache = new Map<string, ArrayBuffer>();
  return async (url, init) => {
    // A caller's own API key.
    if (new Headers(init.headers).has("authorization")) return fetch(url, init);
    // The signature covers the body, so a large one cannot be streamed.
    const body = init.body instanceof ReadableStream ? await new Response(init.body).arrayBuffer() : init.body;
    const { method } = init;
    const signer = new AwsV4Signer({
      ...keys,
      region,
      service: "bedrock",
      cache,
      url,
      method,
      headers: init.headers,
      body,
    });
    return fetch(url, { ...init, headers: (await signer.sign()).headers, body });
  };
}

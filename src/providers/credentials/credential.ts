import { createHash } from "node:crypto";
import type { AuthConfig } from "../../config/auth.ts";
import { asObject, asString, tryParseJson } from "../../lib/json.ts";

/** An `auth` that yields access tokens, with each `env:NAME` replaced by its value. */
export type Credential = Exclude<AuthConfig, { type: "aws" }>;
export type ServiceAccount = Extract<Credential, { type: "google-service-account" }>;
export type OAuthClient = Exclude<Credential, ServiceAccount>;
export type DeviceClient = Extract<Credential, { type: "device" }>;

export function resolveCredential(auth: Credential, resolve: (setting: string) => string): Credential {
  if (auth.type === "google-service-account") return { ...auth, key: resolve(auth.key) };
  return {
    ...auth,
    clientId: resolve(auth.clientId),
    ...(auth.clientSecret && { clientSecret: resolve(auth.clientSecret) }),
    ...(auth.type === "refresh-token" && { refreshToken: resolve(auth.refreshToken) }),
  };
}

export function secretsOfCredential(credential: Credential): string[] {
  const secrets =
    credential.type === "google-service-account"
      ? [credential.key, asString(asObject(tryParseJson(credential.key)).private_key)]
      : [credential.clientSecret, credential.type === "refresh-token" ? credential.refreshToken : undefined];
  return secrets.flatMap((secret) => secret || []);
}

/** Changes with whatever decides whose tokens are issued, and for what. Stored tokens are found by it, so it must stay stable. */
export function fingerprintOf(credential: Credential): string {
  const identity =
    credential.type === "google-service-account"
      ? [credential.key]
      : [
          credential.tokenUrl,
          credential.clientId,
          secretsOfCredential(credential),
          Object.entries(credential.parameters).sort(),
        ];
  return createHash("sha256")
    .update(JSON.stringify([credential.type, credential.scope, ...identity]))
    .digest("hex");
}

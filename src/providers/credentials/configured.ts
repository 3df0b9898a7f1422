// From a provider's settings and the Worker's secrets to the credentials that it sends.
import { authSchema } from "../../config/auth.ts";
import type { ProviderConfig } from "../../config/providers.ts";
import { type Env, variable } from "../../lib/bindings.ts";
import type { Preset } from "../preset.ts";
import type { Provider } from "../provider.ts";
import { regionIn, resolveAwsKeys, signedFetch } from "./aws.ts";
import { resolveCredential, secretsOfCredential } from "./credential.ts";
import { KeyRing } from "./key-ring.ts";
import { TokenClient } from "./token-client.ts";

export const REFERENCE = "env:";

type Settings = Pick<ProviderConfig, "apiKey" | "auth">;
type Credentials = Pick<Provider, "apiKey" | "keyRing" | "tokens" | "fetch" | "missing"> & { secrets: string[] };

/** A setting's value. A variable that is not set reads as empty, and is added to `missing`. */
export function resolve(setting: string, env: Env, missing: string[]): string {
  if (!setting.startsWith(REFERENCE)) return setting;
  const value = variable(env, setting.slice(REFERENCE.length));
  if (value === undefined) missing.push(setting.slice(REFERENCE.length));
  return value ?? "";
}

export function credentialsOf(name: string, { apiKey, auth }: Settings, baseUrl: string, env: Env): Credentials {
  const missing: string[] = [];
  const read = (setting: string): string => resolve(setting, env, missing);
  const none: Credentials = {
    apiKey: undefined,
    tokens: undefined,
    fetch: (url, init) => fetch(url, init),
    missing,
    secrets: [],
  };
  if (auth?.type === "aws") {
    const keys = resolveAwsKeys(auth, read);
    const region = keys.region ?? regionIn(baseUrl) ?? variable(env, "AWS_REGION") ?? "us-east-1";
    const secrets = [keys.accessKeyId, keys.secretAccessKey, keys.sessionToken].flatMap((secret) => secret || []);
    return { ...none, fetch: signedFetch(keys, region), secrets };
  }
  if (auth) {
    const credential = resolveCredential(auth, read);
    return { ...none, tokens: new TokenClient(env, name, credential), secrets: secretsOfCredential(credential) };
  }
  const listed = [apiKey ?? []].flat().map((setting, index) => ({ id: String(index + 1), value: read(setting) }));
  const keys = listed.filter(({ value }) => value);
  return {
    ...none,
    apiKey: keys[0]?.value,
    keyRing: keys.length > 1 ? new KeyRing(keys) : undefined,
    // Deleting one secret of several must not stop the provider.
    missing: keys.length > 0 ? [] : missing,
    secrets: keys.map(({ value }) => value),
  };
}

/** The first of the provider's usual secrets that is set. If none is and one is needed, the first, to be asked for. */
export function defaultCredential(name: string, namesake: Preset | undefined, needsKey: boolean, env: Env): Settings {
  const { serviceAccountVariable, keyVariables = [], takesAwsKeys } = namesake ?? {};
  const usual = `${name.toUpperCase().replace(/\W/g, "_")}_API_KEY`;
  const candidates = [serviceAccountVariable ?? [], usual, keyVariables].flat();
  const found = candidates.find((candidate) => variable(env, candidate));
  if (!found && takesAwsKeys && variable(env, "AWS_ACCESS_KEY_ID")) {
    const sessionToken = variable(env, "AWS_SESSION_TOKEN") ? "env:AWS_SESSION_TOKEN" : undefined;
    const keys = { accessKeyId: "env:AWS_ACCESS_KEY_ID", secretAccessKey: "env:AWS_SECRET_ACCESS_KEY", sessionToken };
    return { auth: { type: "aws", ...keys } };
  }
  const chosen = found ?? (needsKey && candidates[0]);
  if (!chosen) return {};
  if (chosen !== serviceAccountVariable) return { apiKey: REFERENCE + chosen };
  return { auth: authSchema.parse({ type: "google-service-account", key: REFERENCE + chosen }) };
}

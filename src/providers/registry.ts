import { authSchema } from "../config/auth.ts";
import { configError } from "../config/load.ts";
import { type ProviderConfig, providerSchema } from "../config/providers.ts";
import type { Config } from "../config/schema.ts";
import { type Env, variable } from "../lib/bindings.ts";
import { own } from "../lib/json.ts";
import type { Problem } from "../lib/validate.ts";
import type { UpstreamAdapter } from "../protocols/adapter.ts";
import { isCredentialHeader } from "../records/redaction/field-names.ts";
import { resolveCredential, secretsOfCredential } from "./credentials/credential.ts";
import { TokenClient } from "./credentials/token-client.ts";
import { mockProvider } from "./mock/provider.ts";
import type { Preset } from "./preset.ts";
import type { Provider } from "./provider.ts";
import { adapterOfVendor, hostedAdapters, responsesOf } from "./vendor-adapter.ts";

const REFERENCE = "env:";

export interface Catalogue {
  presets: Record<string, Preset>;
  adapters: UpstreamAdapter[];
}

export interface Registry {
  /** Every preset is here, with its key or without, so that a call to it can be told what is missing. */
  providers: Map<string, Provider>;
  /** The real value of each credential, for redaction. */
  secrets: string[];
}

export function buildRegistry(config: Config, env: Env, catalogue: Catalogue): Registry {
  const registry: Registry = { providers: new Map([[mockProvider.name, mockProvider]]), secrets: [] };
  const problems: Problem[] = [];
  for (const name of new Set([...Object.keys(catalogue.presets), ...Object.keys(config.providers)])) {
    const settings = own(config.providers, name) ?? providerSchema.parse({});
    const provider = buildProvider(name, settings, Object.hasOwn(config.providers, name), env, catalogue);
    if ("path" in provider) {
      problems.push({ ...provider, path: `providers.${name}.${provider.path}` });
      continue;
    }
    registry.providers.set(name, provider);
    registry.secrets.push(...secretsOf(provider, settings));
  }
  if (problems.length > 0) throw configError(problems);
  return registry;
}

function buildProvider(
  name: string,
  settings: ProviderConfig,
  isDeclared: boolean,
  env: Env,
  catalogue: Catalogue,
): Provider | Problem {
  const preset = own(catalogue.presets, settings.preset ?? name);
  if (settings.preset && !preset) return oneOf("preset", Object.keys(catalogue.presets));
  const protocol = settings.protocol ?? preset?.protocol ?? "openai";
  const adapter = catalogue.adapters.findLast((candidate) => candidate.name === protocol);
  const protocols = catalogue.adapters.map((known) => known.name);
  if (!adapter) return oneOf("protocol", protocols);
  const missingSettings: string[] = [];
  const baseUrl = settings.baseUrl ?? baseUrlOf(preset, env, missingSettings);
  if (!baseUrl) return { path: "baseUrl", message: "Required for a provider that has no preset" };
  if (settings.auth && settings.apiKey) return { path: "auth", message: "Expected either auth or apiKey, not both" };

  const headers = Object.entries(settings.headers).map(([header, value]) => [
    header.toLowerCase(),
    resolve(value, env, missingSettings),
  ]);
  const missing: string[] = [];
  const needsKey = preset !== undefined && !(preset.keyIsOptional && isDeclared);
  const { apiKey, auth } =
    settings.apiKey || settings.auth ? settings : defaultCredential(name, needsKey, env, catalogue);
  const credential = auth && resolveCredential(auth, (setting) => resolve(setting, env, missing));
  return {
    name,
    preset,
    adapter: adapterOfVendor(adapter, preset ?? {}, baseUrl),
    hostedAdapter: preset?.hosted && hostedAdapters(preset.hosted, catalogue.adapters),
    responses: preset && !settings.protocol ? responsesOf(preset, baseUrl, catalogue.adapters) : undefined,
    baseUrl,
    apiKey: (apiKey && resolve(apiKey, env, missing)) || undefined,
    tokens: credential && new TokenClient(env, name, credential),
    headers: Object.fromEntries(headers),
    missing: [...missing, ...missingSettings],
    missingSettings,
    limits: settings.limits,
    promptCaching: settings.promptCaching,
    models: settings.models,
    fetch: (url, init) => fetch(url, init),
  };
}

function baseUrlOf(preset: Preset | undefined, env: Env, missing: string[]): string | undefined {
  if (typeof preset?.baseUrl !== "function") return preset?.baseUrl;
  return preset.baseUrl((name, fallback) => variable(env, name) ?? fallback ?? resolve(REFERENCE + name, env, missing));
}

/** A setting's value. A variable that is not set reads as empty, and is added to `missing`. */
function resolve(setting: string, env: Env, missing: string[]): string {
  if (!setting.startsWith(REFERENCE)) return setting;
  const value = variable(env, setting.slice(REFERENCE.length));
  if (value === undefined) missing.push(setting.slice(REFERENCE.length));
  return value ?? "";
}

/** The first of the provider's usual secrets that is set. If none is and one is needed, the first, to be asked for. */
function defaultCredential(
  name: string,
  needsKey: boolean,
  env: Env,
  catalogue: Catalogue,
): Pick<ProviderConfig, "apiKey" | "auth"> {
  // A preset's own secrets are for the provider of that name: another may have another host.
  const { serviceAccountVariable, keyVariables = [] } = own(catalogue.presets, name) ?? {};
  const candidates = [serviceAccountVariable ?? [], keyVariableOf(name), keyVariables].flat();
  const chosen = candidates.find((candidate) => variable(env, candidate)) ?? (needsKey && candidates[0]);
  if (!chosen) return {};
  if (chosen !== serviceAccountVariable) return { apiKey: REFERENCE + chosen };
  return { auth: authSchema.parse({ type: "google-service-account", key: REFERENCE + chosen }) };
}

function oneOf(path: string, names: string[]): Problem {
  return { path, message: `Expected one of ${names.join(", ")}` };
}

function keyVariableOf(name: string): string {
  return `${name.toUpperCase().replace(/\W/g, "_")}_API_KEY`;
}

function secretsOf(provider: Provider, settings: ProviderConfig): string[] {
  const headers = Object.entries(settings.headers)
    .filter(([header, setting]) => isCredentialHeader(header) || setting.startsWith(REFERENCE))
    .map(([header]) => provider.headers[header.toLowerCase()]?.replace(/^(Bearer|Basic) /i, ""));
  const parameters = [...(URL.parse(provider.baseUrl)?.searchParams ?? [])].filter(([name]) =>
    isCredentialHeader(name),
  );
  const auth = provider.tokens ? secretsOfCredential(provider.tokens.credential) : [];
  return [provider.apiKey, ...auth, ...headers, ...parameters.map(([, value]) => value)].flatMap(
    (secret) => secret || [],
  );
}

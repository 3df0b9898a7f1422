import { MEGABYTE, readUpTo } from "../../lib/bytes.ts";
import { asObject, asObjects, asString, tryParseJson } from "../../lib/json.ts";
import { MINUTE_MS } from "../../lib/time.ts";
import { accessTo } from "../credentials/access.ts";
import { type Provider, urlOf } from "../provider.ts";

const TIMEOUT_MS = 3000;
const CACHE_MS = 5 * MINUTE_MS;
const MAX_BODY_BYTES = 8 * MEGABYTE;

const cache = new WeakMap<Provider, { until: number; models: string[] }>();

/** The models that a provider offers: those in its configuration, or else those it lists. None if it cannot say. */
export async function modelsOf(provider: Provider): Promise<string[]> {
  if (provider.missing.length > 0) return [];
  if (provider.models) return provider.models;
  const cached = cache.get(provider);
  if (cached && cached.until > Date.now()) return cached.models;

  const answer = await getFrom(provider, modelsPathOf(provider), AbortSignal.timeout(TIMEOUT_MS)).catch(
    () => undefined,
  );
  const { data, models: geminiModels } = asObject(answer?.body);
  const models = asObjects(data ?? geminiModels).flatMap(
    ({ id, name }) => asString(id ?? name)?.replace(/^models\//, "") ?? [],
  );
  if (models.length > 0) cache.set(provider, { until: Date.now() + CACHE_MS, models });
  return models;
}

export function modelsPathOf({ adapter }: Provider): string {
  return adapter.modelsPath ?? "/models";
}

/** A GET with the provider's credentials. `onToken` is told of an access token, which no scanner knows yet. */
export async function getFrom(
  provider: Provider,
  path: string,
  signal: AbortSignal,
  onToken?: (token: string) => void,
): Promise<{ status: number; body: unknown }> {
  const access = await accessTo(provider, signal);
  if (access.token) onToken?.(access.token.value);
  const response = await provider.fetch(urlOf(access, path), { headers: access.headers, redirect: "manual", signal });
  const text = new TextDecoder().decode(response.body ? await readUpTo(response.body, MAX_BODY_BYTES) : undefined);
  return { status: response.status, body: tryParseJson(text) ?? text };
}

import { messageOf } from "../lib/errors.ts";
import { providerError } from "../protocols/provider-error.ts";
import type { ContentPolicy } from "../records/content-policy.ts";
import { getFrom, modelsPathOf } from "./models/list.ts";
import type { Provider } from "./provider.ts";

export interface Health {
  provider: string;
  /** `reachable` means that it answered, but has no route by which to check the key. */
  status: "ok" | "reachable" | "error" | "timeout" | "not_configured";
  httpStatus: number | null;
  latency: number | null;
  error: string | null;
}

/** Makes one request that costs nothing, with each of its keys. It never throws. */
export async function probe(provider: Provider, timeoutMs: number, policy: ContentPolicy): Promise<Health> {
  if (!provider.keyRing) return probeOnce(provider, timeoutMs, policy);
  const results = await Promise.all(
    provider.keyRing.keys.map(async ({ id, value }) => {
      const health = await probeOnce({ ...provider, keyRing: undefined, apiKey: value }, timeoutMs, policy);
      return { ...health, error: health.error && `Key ${id}: ${health.error}` };
    }),
  );
  return results.find(({ error }) => error) ?? (results[0] as Health);
}

async function probeOnce(provider: Provider, timeoutMs: number, policy: ContentPolicy): Promise<Health> {
  const startedAt = Date.now();
  const result = (status: Health["status"], httpStatus: number | null, error: string | null): Health => ({
    provider: provider.name,
    status,
    httpStatus,
    latency: status === "not_configured" ? null : Date.now() - startedAt,
    error: policy.label(error),
  });
  if (provider.missing.length > 0) return result("not_configured", null, `Not set: ${provider.missing.join(", ")}`);

  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const path = provider.preset?.probePath ?? modelsPathOf(provider);
    const { status, body } = await getFrom(provider, path, signal, (token) => policy.addSecret(token));
    if (status < 300) return result("ok", status, null);
    if (status === 404 || status === 405) return result("reachable", status, null);
    return result("error", status, providerError(body, status).message);
  } catch (error) {
    return signal.aborted
      ? result("timeout", null, `No answer within ${timeoutMs} ms.`)
      : result("error", null, messageOf(error));
  }
}

// Where spans go. A shard holds the header values in memory only, and stores just enough to find them again.
import { createHash } from "node:crypto";
import type { OtlpConfig } from "../../config/otlp.ts";
import { type Env, variable } from "../../lib/bindings.ts";
import { asObject, asString, tryParseJson } from "../../lib/json.ts";

const REFERENCE = "env:";

export interface Collector {
  /** Safe to store: a header's value is `env:NAME`, or empty in place of a literal. */
  settings: OtlpConfig & { fingerprint: string };
  /** The real headers. A value is empty if its secret is not set. */
  headers: Record<string, string>;
}

function mapValues(headers: Record<string, string>, change: (value: string, name: string) => string): typeof headers {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, change(value, name)]));
}

export function collectorOf(config: OtlpConfig, env: Env): Collector {
  const headers = mapValues(config.headers, (value) =>
    value.startsWith(REFERENCE) ? (variable(env, value.slice(REFERENCE.length)) ?? "") : value,
  );
  const references = mapValues(config.headers, (value) => (value.startsWith(REFERENCE) ? value : ""));
  // Long enough to notice a change, and too short to stand in for a key.
  const fingerprint = createHash("sha256").update(JSON.stringify(headers)).digest("hex").slice(0, 6);
  return { settings: { ...config, headers: references, fingerprint }, headers };
}

/**
 * Finds the headers again after a restart, in the secrets and in `GATEWAY_CONFIG`. Undefined if one was a literal in
 * code, or if they have changed: a new key may be meant for a new endpoint, and must not go to the stored one.
 */
export function recoverCollector(settings: Collector["settings"], env: Env): Collector | undefined {
  const config = typeof env.GATEWAY_CONFIG === "string" ? tryParseJson(env.GATEWAY_CONFIG) : env.GATEWAY_CONFIG;
  const literals = asObject(asObject(asObject(config).otlp).headers);
  const headers = mapValues(settings.headers, (reference, name) => reference || (asString(literals[name]) ?? ""));
  const collector = collectorOf({ ...settings, headers }, env);
  return collector.settings.fingerprint === settings.fingerprint ? collector : undefined;
}

/** The values to mask wherever they turn up. */
export function secretsOfCollector(collector: Collector | null): string[] {
  return Object.values(collector?.headers ?? {}).map((value) => value.replace(/^(Bearer|Basic) /i, ""));
}

// A key's list of models, held to where a name leads and not only to how it is spelled.
import { GatewayError } from "../../lib/errors.ts";
import { asObject, asObjects, asString, type JsonObject } from "../../lib/json.ts";
import { matchesWildcard } from "../../lib/wildcard.ts";
import type { Router, Target } from "../../providers/routing/router.ts";
import type { Caller } from "./key.ts";

export function mayUse({ models }: Caller, requested: string, router: Router): boolean {
  if (!models) return true;
  const entries = models.map((entry) => entry.trim());
  const name = requested.trim();
  const route = router.find(name);
  const matching = entries.filter((entry) => matchesWildcard(entry, name));
  if (!route) return matching.length > 0;

  const { alias, targets } = route;
  if (alias !== null && !alias.includes("*")) return matching.length > 0;
  // `*-mini` and the alias `smart-*` have `smart-mini` in common, but nobody meant the one to open the other.
  const isMeant = (entry: string): boolean =>
    alias === null || matchesWildcard(entry, alias) || matchesWildcard(alias, entry);
  return matching.some(isMeant) || targets.every((target) => allows(entries, target, router));
}

/** By its full name, or by a bare name that leads to it. */
function allows(entries: string[], { id, model }: Pick<Target, "id" | "model">, router: Router): boolean {
  const leadsToIt = (name: string): boolean => {
    const route = router.find(name);
    return route?.alias === null && route.targets[0]?.id === id;
  };
  return entries.some(
    (entry) => matchesWildcard(entry, id) || leadsToIt(matchesWildcard(entry, model) ? model : entry),
  );
}

/** Throws a 403 unless the key may use each model that a request in `protocol` names. */
export function requireModels(caller: Caller, body: JsonObject, protocol: string, router: Router): void {
  const { name, models } = caller;
  if (!models) return;
  const refuse = (what: string, param: string): never => {
    const message = `Key "${name}" may not ${what}. It may use: ${models.join(", ") || "none"}.`;
    throw new GatewayError(403, "model_not_allowed", message, { param });
  };
  const requested = asString(body.model) ?? "";
  if (!mayUse(caller, requested, router)) refuse(`use "${requested}"`, "model");
  // OpenRouter takes a list of other models to fall back on, which the gateway cannot vouch for.
  if (body.models) refuse('send "models"', "models");

  const targets = router.find(requested)?.targets ?? [];
  const relayed = targets.filter(({ adapter }) => adapter.name === protocol);
  for (const [param, model] of otherModelsIn(body)) {
    // The name reaches the provider as it is, so an alias vouches for it only by leading to that very model.
    const named = mayUse(caller, model, router) ? (router.find(model)?.targets ?? []) : [];
    const isAllowedAt = ({ provider }: Target): boolean =>
      allows(models, { id: `${provider.name}/${model}`, model }, router) ||
      [...targets, ...named].some((known) => known.provider === provider && [known.model, known.id].includes(model));
    const isAllowed = relayed.length > 0 ? relayed.every(isAllowedAt) : named.length > 0 || targets.some(isAllowedAt);
    if (!isAllowed) refuse(model === "*" ? `leave "${param}" to the provider` : `use "${model}" in "${param}"`, param);
  }
}

/** The models that Anthropic may run beside the one asked for. `*` is for one of its own choice. */
function otherModelsIn({ fallbacks, tools }: JsonObject): [param: string, model: string][] {
  const modelOf = (entry: unknown): string => asString(asObject(entry).model) ?? "*";
  const listed = Array.isArray(fallbacks) ? fallbacks.map((entry) => asString(entry) ?? modelOf(entry)) : ["*"];
  const advisors = asObjects(tools).filter(({ type }) => asString(type)?.startsWith("advisor_"));
  return [
    ...[...new Set(fallbacks ? listed : [])].map((model): [string, string] => ["fallbacks", model]),
    ...[...new Set(advisors.map(modelOf))].map((model): [string, string] => ["tools", model]),
  ];
}

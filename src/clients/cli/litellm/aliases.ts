// A LiteLLM model group, followed by the groups that it falls back to, is one Waybill alias.
import type { GatewayConfig } from "../../../config/schema.ts";
import { asObject, asString } from "../../../lib/json.ts";
import type { Deployment } from "./deployments.ts";
import type { Section } from "./section.ts";

type Aliases = NonNullable<GatewayConfig["models"]>;
/** Each target's share of the calls. With 0 it is only a fallback. */
type Shares = Map<string, number>;
type Groups = Map<string, Shares>;

const MAX_TARGETS = 20;
const ANY = "*";

/** In `settings`, the first section that has a setting wins. */
export function aliasesOf(deployments: Deployment[], settings: [router: Section, ...others: Section[]]): Aliases {
  const groups: Groups = new Map();
  const named = deployments.filter(isNamed);
  for (const name of new Set(named.map((deployment) => deployment.name))) {
    groups.set(name, sharesOf(named.filter((deployment) => deployment.name === name)));
  }
  const nicknames = nicknamesOf(settings[0].section("model_group_alias"), groups);
  const fallbacks = fallbacksOf(settings, groups);

  const aliases = [...groups].map(([name, own]) => {
    const chain = new Set([name]);
    const group = nicknames.get(name) ?? name;
    for (const next of fallbacks.get(name) ?? fallbacks.get(group) ?? fallbacks.get(ANY) ?? []) chain.add(next);
    // A set's loop also visits what is added to it, so a fallback's own fallbacks follow.
    for (const link of chain) for (const next of fallbacks.get(link) ?? []) chain.add(next);
    const targets = [...new Set([...chain].flatMap((link) => [...(groups.get(link)?.keys() ?? [])]))].filter(
      // What one name's `*` stands for means nothing to another's.
      (target) => own.has(target) || !target.includes(ANY),
    );
    if (targets.length > MAX_TARGETS) {
      named.find((other) => other.name === group)?.entry.lose("", `targets of "${name}" past the first ${MAX_TARGETS}`);
    }
    return [name, aliasOf(targets.slice(0, MAX_TARGETS), own)];
  });
  return Object.fromEntries(aliases);
}

function aliasOf(targets: string[], shares: Shares): Aliases[string] {
  if (targets.length === 1) return targets[0] as string;
  if ([...shares.values()].filter(Boolean).length < 2) return { targets };
  return { strategy: "weighted", targets: targets.map((model) => ({ model, weight: shares.get(model) ?? 0 })) };
}

const starsIn = (name: string): number => name.split(ANY).length - 1;

/** `openai/*` needs no alias, since `provider/model` reaches every model of a provider. */
function isNamed({ name, target, entry }: Deployment, _index: number, all: Deployment[]): boolean {
  if (starsIn(target) <= starsIn(name))
    return !name.includes(ANY) || all.some((other) => other.name === name && other.target !== name);
  entry.lose("model_name", `it has no * to fill that of its model, so ask for ${target} instead`);
  return false;
}

function sharesOf(group: Deployment[]): Shares {
  const orderOf = ({ order }: Deployment): number => order ?? Number.MAX_VALUE;
  const first = group.filter((deployment) => orderOf(deployment) === Math.min(...group.map(orderOf)));
  const measure = first.some(({ weight }) => weight !== undefined)
    ? "weight"
    : (["rpm", "tpm"] as const).find((limit) => first.every((deployment) => deployment[limit]));
  const shareOf = (deployment: Deployment): number =>
    first.includes(deployment) ? (deployment[measure ?? "weight"] ?? 1) : 0;
  const shares: Shares = new Map();
  for (const deployment of group.toSorted((a, b) => orderOf(a) - orderOf(b) || shareOf(b) - shareOf(a))) {
    shares.set(deployment.target, (shares.get(deployment.target) ?? 0) + shareOf(deployment));
  }
  return shares;
}

/** Adds each nickname to `groups`, and returns the groups that they stand for. */
function nicknamesOf(section: Section, groups: Groups): Map<string, string> {
  const nicknames = new Map<string, string>();
  for (const nickname of section.names) {
    const value = section.take(nickname);
    const group = asString(value) ?? asString(asObject(value).model) ?? "";
    const shares = groups.get(group);
    if (shares) {
      groups.set(nickname, shares);
      nicknames.set(nickname, group);
    } else section.lose(nickname, "it names no model that was imported");
  }
  return nicknames;
}

function fallbacksOf(settings: Section[], groups: Groups): Map<string, string[]> {
  const fallbacks = new Map<string, string[]>();
  const holder = (field: string): Section => settings.find((section) => section.has(field)) ?? (settings[0] as Section);
  const add = (from: string, section: Section, field: string): void => {
    const names = section.list(field).map(String);
    const known = names.filter((name) => groups.has(name));
    if (from !== ANY && !groups.has(from)) section.lose(field, "it is for a model that was not imported");
    else if (known.length < names.length) section.lose(field, "the fallbacks to models that were not imported");
    if (names.length > 0) fallbacks.set(from, [...(fallbacks.get(from) ?? []), ...known]);
  };
  for (const rule of holder("fallbacks").sections("fallbacks")) for (const name of rule.names) add(name, rule, name);
  add(ANY, holder("default_fallbacks"), "default_fallbacks");
  for (const rule of holder("context_window_fallbacks").sections("context_window_fallbacks")) {
    rule.change("", "these are tried after other failures too");
    for (const name of rule.names) {
      // They add to a group's general fallbacks, and do not replace them.
      if (!fallbacks.has(name)) fallbacks.set(name, fallbacks.get(ANY) ?? []);
      add(name, rule, name);
    }
  }
  return fallbacks;
}

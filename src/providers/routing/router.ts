import { configError } from "../../config/load.ts";
import type { AliasConfig } from "../../config/models.ts";
import type { Config } from "../../config/schema.ts";
import { GatewayError } from "../../lib/errors.ts";
import { own } from "../../lib/json.ts";
import { entriesMatching, wildcardsIn } from "../../lib/wildcard.ts";
import type { UpstreamAdapter } from "../../protocols/adapter.ts";
import { modelsOf } from "../models/list.ts";
import type { Provider } from "../provider.ts";
import { choicesFor } from "./bare-names.ts";

const MAX_NAMES_SHOWN = 50;
/** A model's name ends up in response headers and, for some providers, in a URL. An alias does not. */
const PRINTABLE_ASCII = /^[\x20-\x7e]+$/;

export interface Target {
  /** `provider/model`. */
  id: string;
  provider: Provider;
  model: string;
  /** The known model that the operator says it is. */
  baseModel?: string;
  adapter: UpstreamAdapter;
}

export interface Route {
  /** As the configuration has it, with any `*`. Null if the caller named the target itself. */
  alias: string | null;
  settings?: AliasConfig;
  /** In the order of the configuration. */
  targets: Target[];
}

export interface ListedModel {
  id: string;
  owner: string;
  /** For an alias, its first target. */
  target: Target;
}

/** Turns the model that a caller names into targets. Only configured providers can come out of it. */
export class Router {
  readonly #aliases: Config["models"];
  /** The names of the aliases that have a `*`, each under itself. */
  readonly #wildcards: Record<string, string>;
  readonly #providers: Map<string, Provider>;
  readonly #capabilities: Config["capabilities"];
  readonly #default: Provider | undefined;

  constructor({ models, defaultProvider, capabilities }: Config, providers: Map<string, Provider>) {
    this.#aliases = models;
    this.#wildcards = Object.fromEntries(
      Object.keys(models).flatMap((name) => (name.includes("*") ? [[name, name]] : [])),
    );
    this.#providers = providers;
    this.#capabilities = capabilities;
    this.#default = providers.get(defaultProvider ?? "");
    const named = Object.entries(models).flatMap(([alias, { targets, classifier }]) => [
      ...targets.map(({ model }, index) => ({ model, path: `models.${alias}.targets[${index}]` })),
      ...(classifier ? [{ model: classifier.model, path: `models.${alias}.classifier.model` }] : []),
    ]);
    const problems = named.flatMap(({ model, path }) =>
      this.#target(model) ? [] : [{ path, message: `No provider has "${model}"` }],
    );
    if (defaultProvider && !this.#default)
      problems.push({ path: "defaultProvider", message: `There is no provider "${defaultProvider}"` });
    if (problems.length > 0) throw configError(problems);
  }

  /** Tries an alias, then a wildcard alias, then `provider/model`, and then takes the name to be bare. */
  find(requested: string): Route | undefined {
    const name = requested.trim();
    if (own(this.#aliases, name)) return this.#aliasRoute(name, name);
    const isPrefixed = this.#prefixOf(name) !== undefined;
    // Or `*` would leave no way to name a provider.
    const wildcard = entriesMatching(this.#wildcards, [name]).findLast((alias) => !isPrefixed || alias.includes("/"));
    if (wildcard) return this.#aliasRoute(wildcard, name);
    const ids = isPrefixed ? [name] : this.#choicesFor(name);
    const target = ids.length === 1 ? this.#target(ids[0] as string) : undefined;
    return target && { alias: null, targets: [target] };
  }

  /** `hasOwnKey` is for a caller who brings the provider's key, so that a model's maker need not be live. */
  resolve(requested: string, hasOwnKey = false): Route {
    const name = requested.trim();
    const route = this.find(name);
    const first = route?.targets[0]?.provider;
    const isBare = route?.alias === null && !this.#prefixOf(name);
    const idleMaker = isBare && first !== this.#default && !hasOwnKey && first?.missing[0] ? first : undefined;
    if (route && !idleMaker) return route;

    const choices = this.#prefixOf(name) ? [] : this.#choicesFor(name);
    if (choices.length > 1) {
      const message = `Several providers have "${name}". Name one of ${choices.join(", ")}, or set defaultProvider to one of them.`;
      throw new GatewayError(400, "model_ambiguous", message, { param: "model" });
    }
    const names = [...Object.keys(this.#aliases), ...this.#liveProviders().flatMap(patternsOf)];
    const available = names.slice(0, MAX_NAMES_SHOWN).join(", ") + (names.length > MAX_NAMES_SHOWN ? ", …" : "");
    const remedy = idleMaker
      ? `Provider "${idleMaker.name}" makes it, but ${idleMaker.missing[0]} is not set.`
      : "Name an alias or provider/model, or set defaultProvider.";
    const message = `Unknown model "${name}". ${remedy} Available: ${available}.`;
    throw new GatewayError(404, "model_not_found", message, { param: "model" });
  }

  /** The aliases, their targets, and what each provider offers. A name with a wildcard is no model's. */
  async listModels(): Promise<ListedModel[]> {
    const offered = await Promise.all(
      this.#liveProviders().map(async (provider) =>
        (await modelsOf(provider)).map((model) => `${provider.name}/${model}`),
      ),
    );
    const targeted = Object.values(this.#aliases)
      .flatMap(({ targets }) => targets.map(({ model }) => model))
      .filter((id) => !id.includes("*"));
    const targets = [...new Set([...offered.flat(), ...targeted])].flatMap((id) => this.#target(id) ?? []);
    return [
      ...Object.keys(this.#aliases)
        .filter((id) => !id.includes("*"))
        .map((id) => ({ id, owner: "waybill", target: this.resolve(id).targets[0] as Target })),
      ...targets
        .filter(({ id, provider }) => provider.missing.length === 0 && !own(this.#aliases, id))
        .map((target) => ({ id: target.id, owner: target.provider.name, target })),
    ];
  }

  #aliasRoute(alias: string, name: string): Route | undefined {
    const settings = this.#aliases[alias] as AliasConfig;
    const runs = wildcardsIn(alias, name) ?? [];
    const targets = settings.targets.flatMap(({ model }) => {
      const left = [...runs];
      return this.#target(model.replaceAll("*", (star) => left.shift() ?? star)) ?? [];
    });
    return targets.length === settings.targets.length ? { alias, settings, targets } : undefined;
  }

  #choicesFor(name: string): string[] {
    return choicesFor(name, [...this.#providers.values()], this.#default);
  }

  #prefixOf(id: string): Provider | undefined {
    const slash = id.indexOf("/");
    return slash > 0 ? this.#providers.get(id.slice(0, slash).trim()) : undefined;
  }

  #target(id: string): Target | undefined {
    const provider = this.#prefixOf(id);
    const model = id.slice(id.indexOf("/") + 1).trim();
    if (!provider || !PRINTABLE_ASCII.test(model)) return undefined;
    const fullName = `${provider.name}/${model}`;
    const { baseModel } =
      entriesMatching(this.#capabilities, [fullName, model]).findLast((entry) => entry.baseModel) ?? {};
    const adapter = provider.hostedAdapter?.(baseModel ?? model) ?? provider.adapter;
    return { id: fullName, provider, model, baseModel, adapter };
  }

  #liveProviders(): Provider[] {
    return [...this.#providers.values()].filter((provider) => provider.missing.length === 0);
  }
}

function patternsOf({ name, models }: Provider): string[] {
  return (models ?? ["<model>"]).map((model) => `${name}/${model}`);
}

import { configError } from "../../config/load.ts";
import type { AliasConfig } from "../../config/models.ts";
import type { Config } from "../../config/schema.ts";
import { GatewayError } from "../../lib/errors.ts";
import { own } from "../../lib/json.ts";
import type { UpstreamAdapter } from "../../protocols/adapter.ts";
import { modelsOf } from "../models/list.ts";
import type { Provider } from "../provider.ts";

const MAX_NAMES_SHOWN = 50;
/** A model's name ends up in response headers and, for some providers, in a URL. An alias does not. */
const PRINTABLE_ASCII = /^[\x20-\x7e]+$/;

export interface Target {
  /** `provider/model`. */
  id: string;
  provider: Provider;
  model: string;
  adapter: UpstreamAdapter;
}

export interface Route {
  /** Null if the caller named the target itself. */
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
  readonly #providers: Map<string, Provider>;

  constructor(aliases: Config["models"], providers: Map<string, Provider>) {
    this.#aliases = aliases;
    this.#providers = providers;
    const named = Object.entries(aliases).flatMap(([alias, { targets, classifier }]) => [
      ...targets.map(({ model }, index) => ({ model, path: `models.${alias}.targets[${index}]` })),
      ...(classifier ? [{ model: classifier.model, path: `models.${alias}.classifier.model` }] : []),
    ]);
    const problems = named.flatMap(({ model, path }) =>
      this.#target(model) ? [] : [{ path, message: `No provider has "${model}"` }],
    );
    if (problems.length > 0) throw configError(problems);
  }

  find(requested: string): Route | undefined {
    const alias = own(this.#aliases, requested);
    if (alias)
      return {
        alias: requested,
        settings: alias,
        targets: alias.targets.flatMap(({ model }) => this.#target(model) ?? []),
      };
    const target = this.#target(requested);
    return target && { alias: null, targets: [target] };
  }

  resolve(requested: string): Route {
    const route = this.find(requested);
    if (route) return route;

    const names = [...Object.keys(this.#aliases), ...this.#liveProviders().flatMap(patternsOf)];
    const available = names.slice(0, MAX_NAMES_SHOWN).join(", ") + (names.length > MAX_NAMES_SHOWN ? ", …" : "");
    const message = `Unknown model "${requested}". Name an alias, or provider/model. Available: ${available}.`;
    throw new GatewayError(404, "model_not_found", message, { param: "model" });
  }

  /** The aliases, their targets, and what each provider offers. */
  async listModels(): Promise<ListedModel[]> {
    const offered = await Promise.all(
      this.#liveProviders().map(async (provider) =>
        (await modelsOf(provider)).map((model) => `${provider.name}/${model}`),
      ),
    );
    const targeted = Object.values(this.#aliases).flatMap(({ targets }) => targets.map(({ model }) => model));
    const targets = [...new Set([...offered.flat(), ...targeted])].flatMap((id) => this.#target(id) ?? []);
    return [
      ...Object.keys(this.#aliases).map((id) => ({
        id,
        owner: "waybill",
        target: this.resolve(id).targets[0] as Target,
      })),
      ...targets
        .filter(({ id, provider }) => provider.missing.length === 0 && !own(this.#aliases, id))
        .map((target) => ({ id: target.id, owner: target.provider.name, target })),
    ];
  }

  #target(id: string): Target | undefined {
    const slash = id.indexOf("/");
    const provider = slash > 0 ? this.#providers.get(id.slice(0, slash)) : undefined;
    const model = id.slice(slash + 1);
    return provider && PRINTABLE_ASCII.test(model)
      ? { id, provider, model, adapter: provider.hostedAdapter?.(model) ?? provider.adapter }
      : undefined;
  }

  #liveProviders(): Provider[] {
    return [...this.#providers.values()].filter((provider) => provider.missing.length === 0);
  }
}

function patternsOf({ name, models }: Provider): string[] {
  return (models ?? ["<model>"]).map((model) => `${name}/${model}`);
}

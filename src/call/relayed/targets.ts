// Where a relayed call may go.

import { GatewayError } from "../../lib/errors.ts";
import { asString } from "../../lib/json.ts";
import type { Api } from "../../protocols/relayed/route.ts";
import { mockProvider } from "../../providers/mock/provider.ts";
import type { Provider } from "../../providers/provider.ts";
import type { Route, Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import type { Relayed } from "../state.ts";

const PROVIDER_HEADER = "x-waybill-provider";
const VENDORS: Record<Api, string> = { openai: "openai", "openai-responses": "openai", anthropic: "anthropic" };

export function hasApi({ provider, adapter }: Target, api: Api): boolean {
  if (provider === mockProvider || provider.hostedAdapter) return false;
  if (api === "anthropic") return adapter.name === api;
  const hasResponses = (provider.responses ?? provider.preset?.responses) !== undefined;
  return adapter.name === "openai-responses" || (adapter.name === "openai" && (api === "openai" || hasResponses));
}

/** `model` is empty for a call that names none. */
export function targetAt(provider: Provider, model: string): Target {
  return { id: model ? `${provider.name}/${model}` : provider.name, provider, model, adapter: provider.adapter };
}

/** For a call that says nothing else of where it is to go: the provider in its header, or the API's own vendor. */
function vendorOf({ request, runtime }: Call, { api }: Relayed): Provider {
  const name = request.headers.get(PROVIDER_HEADER) || VENDORS[api];
  const provider = runtime.providers.get(name);
  if (provider) return provider;
  const message = `${PROVIDER_HEADER}: There is no provider "${name.slice(0, 100)}".`;
  throw new GatewayError(400, "invalid_request", message, { param: PROVIDER_HEADER });
}

/** The targets of `model` that have the route. */
export function routeOfModel(call: Call, route: Relayed, model: string): Route {
  return thatHave(route, call.runtime.router.resolve(model, call.providerKey !== undefined));
}

function thatHave(route: Relayed, found: Route): Route {
  const able = found.targets.filter((target) => hasApi(target, route.api));
  // The gateway can estimate a count itself.
  if (able.length === 0 && route.operation === "countTokens") return { ...found, settings: undefined };
  if (able.length === 0) {
    const { provider } = found.targets[0] as Target;
    const message = `Provider "${provider.name}" has no /v1${route.path}, and this route is not translated. Name a provider that has it.`;
    throw new GatewayError(400, "route_not_supported", message, { param: "model" });
  }
  // Weights go by place, and a classifier reads a chat.
  const keepsOrder = able.length === found.targets.length && found.settings?.strategy === "weighted";
  return { alias: found.alias, settings: keepsOrder ? found.settings : undefined, targets: able };
}

export function relayedRouteOf(call: Call, route: Relayed): Route {
  const model = route.subject ? undefined : asString(call.body.model);
  if (model !== undefined) return routeOfModel(call, route, model);
  const { provider = vendorOf(call, route), models } = call.subject;
  const only = models?.sent.length === 1 ? models.sent[0] : route.defaultModel;
  return thatHave(route, { alias: null, targets: [targetAt(provider, only ?? "")] });
}

import type { InboundAdapter } from "../../protocols/adapter.ts";
import { anthropicInbound } from "../../protocols/anthropic/inbound/adapter.ts";
import { chatInbound } from "../../protocols/openai-chat/inbound/adapter.ts";
import { responsesInbound } from "../../protocols/openai-responses/inbound/adapter.ts";
import type { Api, RelayedRoute } from "../../protocols/relayed/route.ts";
import { MODEL_ROUTES } from "../../protocols/relayed/routes.ts";
import { STORED_ROUTES } from "../../protocols/relayed/stored-routes.ts";
import type { Endpoint } from "../state.ts";

export const RELAYED_ROUTES: Record<string, RelayedRoute> = { ...MODEL_ROUTES, ...STORED_ROUTES };

const INBOUND: Record<Api, InboundAdapter> = {
  openai: chatInbound,
  "openai-responses": responsesInbound,
  anthropic: anthropicInbound,
};

/** `name` is one of `RELAYED_ROUTES`, and `id` what stands in its path. */
export function relayedEndpoint(name: string, headers: Headers, id?: string): Endpoint {
  const route = RELAYED_ROUTES[name] as RelayedRoute;
  const api = route.subject?.kind === "file" && headers.has("anthropic-version") ? "anthropic" : route.api;
  const path = name.slice(name.indexOf("/v1") + "/v1".length).replace("{id}", () => encodeURIComponent(id ?? ""));
  return { kind: "relayed", inbound: INBOUND[api], relayed: { ...route, api, path, id } };
}

import { Hono, type Next } from "hono";
import { RELAYED_ROUTES, relayedEndpoint } from "../../call/relayed/endpoint.ts";
import { runCall } from "../../call/run.ts";
import type { Endpoint, Replay } from "../../call/state.ts";
import { mayUse } from "../../controls/keys/models.ts";
import { DO_NOT_RETRY, GatewayError } from "../../lib/errors.ts";
import type { JsonObject } from "../../lib/json.ts";
import { capabilitiesOf } from "../../providers/models/capabilities.ts";
import { readSession } from "../admin/sessions.ts";
import type { AppContext, AppEnv } from "../context.ts";
import { notFound } from "../errors.ts";
import { ENDPOINTS } from "./endpoints.ts";

/** Runs a call as if it had come to `route`: an endpoint, or its path in `ENDPOINTS`. */
export function serveCall(
  c: AppContext,
  route: string | Endpoint,
  request = c.req.raw,
  replay?: Replay,
): Promise<Response> {
  const { runtime, caller, callerSecret, startedAt } = c.var;
  const endpoint = typeof route === "string" ? (ENDPOINTS[route] as Endpoint) : route;
  const response = runCall({
    runtime,
    caller,
    callerSecret,
    startedAt,
    endpoint,
    request,
    replay,
    background: c.executionCtx,
  });
  // If the caller hangs up, the call still has to reach its record.
  c.executionCtx.waitUntil(response);
  return response;
}

function serveRelayed(c: AppContext, name: string): Promise<Response> {
  // The router takes HEAD for GET. Its empty answer would pass for the results of a batch that cost nothing.
  if (c.req.method === "HEAD") {
    throw new GatewayError(405, "method_not_allowed", "Use GET.", { headers: { allow: "GET" } });
  }
  return serveCall(c, relayedEndpoint(name, c.req.raw.headers, c.req.param("id")));
}

/** Each entry has OpenAI's fields and Anthropic's, so that either SDK can read the list. */
export async function listModels(c: AppContext): Promise<JsonObject[]> {
  const { router, config } = c.var.runtime;
  const models = (await router.listModels()).filter(({ id }) => mayUse(c.var.caller, id, router));
  return models.map(({ id, owner, target }) => ({
    ...{ id, object: "model", created: 0, owned_by: owner },
    ...{ type: "model", display_name: id, created_at: new Date(0).toISOString() },
    capabilities: capabilitiesOf(target, config.capabilities, true),
  }));
}

export async function findModel(c: AppContext, id: string): Promise<JsonObject> {
  const route = mayUse(c.var.caller, id, c.var.runtime.router) ? c.var.runtime.router.find(id) : undefined;
  const models = await listModels(c);
  // A bare name, or one that a wildcard alias takes, is not listed itself.
  const listed = [id, route?.targets[0]?.id].map((name) => models.find((model) => model.id === name)).find(Boolean);
  return { ...(listed ?? notFound("model", id)), id };
}

export async function modelsRoute(c: AppContext): Promise<Response> {
  return Response.json({ object: "list", data: await listModels(c), has_more: false });
}

/** 426 is the status on which Codex goes over to HTTP at once, without trying again. */
function refuseWebSocket(c: AppContext, next: Next): Promise<void> {
  if (c.req.header("upgrade")?.toLowerCase() !== "websocket") return next();
  const message = "This gateway takes no WebSocket connections. Send the call over HTTP.";
  throw new GatewayError(426, "websocket_not_supported", message, { headers: DO_NOT_RETRY });
}

export function callerRoutes(): Hono<AppEnv> {
  const routes = new Hono<AppEnv>()
    .use("/v1/*", refuseWebSocket)
    .get("/v1/models", modelsRoute)
    .get("/v1/models/:id{.+}", async (c) => Response.json(await findModel(c, c.req.param("id"))))
    .get("/v1/sessions/:id{.+}", (c) => readSession(c, c.var.caller.name, c.req.param("id")));
  for (const path of Object.keys(ENDPOINTS)) routes.post(path, (c) => serveCall(c, path));
  for (const name of Object.keys(RELAYED_ROUTES)) {
    const [method, path] = name.split(" ") as [string, string];
    routes.on(method, path.replace("{id}", ":id"), (c) => serveRelayed(c, name));
  }
  return routes;
}

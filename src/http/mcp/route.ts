import type { Hono } from "hono";
import { statsParameters } from "../admin/stats.ts";
import type { AppContext, AppEnv } from "../context.ts";
import { filterParameters, idCursor } from "../query.ts";
import type { AdminApi } from "./admin-api.ts";

/** The admin routes, asked within the Worker and with the request's own key or identity, which they check again. */
function adminApi(c: AppContext, app: Hono<AppEnv>): AdminApi {
  return {
    searchParameters: { ...filterParameters, cursor: idCursor },
    statsParameters,
    get: async (path) =>
      app.fetch(
        new Request(new URL(`/admin${path}`, c.req.url), { headers: c.req.raw.headers }),
        c.env,
        c.executionCtx,
      ),
  };
}

export async function mcpRoute(c: AppContext, app: Hono<AppEnv>): Promise<Response> {
  // The SDK builds hundreds of schemas as it loads, which an isolate that serves only calls should not pay for.
  const { serveMcp } = await import("./server.ts");
  const admin = c.var.actor ? adminApi(c, app) : undefined;
  return serveMcp(c.req.raw, { env: c.env, background: c.executionCtx, admin });
}

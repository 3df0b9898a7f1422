import type { MiddlewareHandler } from "hono";
import { GatewayError } from "../lib/errors.ts";
import type { AppContext, AppEnv, RuntimeOf } from "./context.ts";

/** The longest that Chromium remembers a preflight. */
const PREFLIGHT_SECONDS = 7200;

/** Lets pages of the configured origins call. It goes before the key's check: a preflight has no key. */
export function cors(runtimeOf: RuntimeOf): MiddlewareHandler<AppEnv> {
  return async (c, next) => {
    const origin = c.req.header("origin");
    const origins = origin && configuredOrigins(c, runtimeOf);
    if (!origins) return next();

    const isAllowed = origins.includes(origin) || origins.includes("*");
    if (c.req.method === "OPTIONS") {
      if (isAllowed) return preflight(origin, c.req.header("access-control-request-headers"));
      throw new GatewayError(403, "origin_not_allowed", "This origin is not in the gateway's cors.origins.");
    }
    await next();
    const { headers } = c.res;
    if (isAllowed) {
      headers.set("access-control-expose-headers", [...headers.keys()].join(", "));
      headers.set("access-control-allow-origin", origin);
    }
    return headers.append("vary", "origin");
  };
}

/** A mistake in the configuration allows no origin, and is left for the key's check to tell key holders of. */
function configuredOrigins(c: AppContext, runtimeOf: RuntimeOf): string[] | undefined {
  try {
    return runtimeOf(c).config.cors?.origins;
  } catch {
    return undefined;
  }
}

/** Any header may be sent, because each SDK adds some of its own. */
function preflight(origin: string, askedHeaders = ""): Response {
  const headers = {
    "access-control-allow-origin": origin,
    "access-control-allow-methods": "GET, POST, DELETE",
    "access-control-allow-headers": askedHeaders,
    "access-control-max-age": String(PREFLIGHT_SECONDS),
    vary: "origin, access-control-request-headers",
  };
  return new Response(null, { status: 204, headers });
}

// Clients join a base URL to a path in different ways, so a base URL that suits one gives another a path with a piece twice.
import type { Hono } from "hono";
import type { AppContext, AppEnv } from "./context.ts";

const VERSION = "v1(?:beta|alpha)?";
const ENDPOINT = "chat/completions|messages|responses|embeddings";
/** A version, and perhaps an endpoint, before the version that the client added. */
const BEFORE_VERSION = new RegExp(`^(?:/${VERSION}(?:/(?:${ENDPOINT}))?)+(?=/${VERSION}/)`);
const BEFORE_ENDPOINT = new RegExp(`^/v1/(?:${ENDPOINT})(?=/(?:${ENDPOINT}|models)(?:/|$))`);

function mended(path: string): string {
  return path.replace(/\/+/g, "/").replace(/\/$/, "").replace(BEFORE_VERSION, "").replace(BEFORE_ENDPOINT, "/v1");
}

/** For a caller's request that found no route: its answer under the path that was meant, if that is another. */
export function underMendedPath(c: AppContext, app: Hono<AppEnv>): Response | Promise<Response> | undefined {
  const url = new URL(c.req.url);
  const path = mended(url.pathname);
  if (path === url.pathname || !path.startsWith("/v1") || mended(path) !== path) return undefined;
  url.pathname = path;
  return app.fetch(new Request(url, c.req.raw), c.env, c.executionCtx);
}

import { createHash } from "node:crypto";
import type { MiddlewareHandler } from "hono";
import { matchedRoutes } from "hono/route";
import { systemLogOf } from "../call/runtime.ts";
import { GatewayError } from "../lib/errors.ts";
import { parseRequestId } from "../records/ids.ts";
import type { AuditFacts } from "../records/system-message.ts";
import { type AppContext, type AppEnv, isReading } from "./context.ts";

/** Parameters that are the operator's own words. Any other may name a person, and so is written as a digest. */
const PLAIN_PARAMETERS = new Set([
  ...["name", "label", "version", "key", "provider", "model", "outcome", "stream", "format", "gzip"],
  ...["from", "to", "limit", "skip", "minDuration", "maxDuration", "minCost", "maxCost"],
]);

/** Stands for a user, a session or a search in the trail, which is never erased. */
export function auditDigest(text: string): string {
  return `sha256:${createHash("sha256").update(text).digest("hex")}`;
}

/**
 * Adds a line to the audit trail for each request that may change something, before its answer leaves. A route adds
 * details with `c.set("audit", { … })`, which also has a GET audited. One that changes nothing sets `false`.
 */
export const audit: MiddlewareHandler<AppEnv> = async (c, next) => {
  const audited = next().then(async () => {
    const facts = factsOf(c);
    if (!facts) return;
    const requestId = c.res.headers.get("x-request-id");
    await systemLogOf(c.var.runtime, c.executionCtx).audit(facts, c.error ? null : requestId);
  });
  // If the sender hangs up, the change still has to reach the trail.
  c.executionCtx.waitUntil(audited);
  await audited;
};

function factsOf(c: AppContext): AuditFacts | undefined {
  const { actor, audit: details } = c.var;
  const { status } = c.res;
  const route = matchedRoutes(c).find(({ method }) => method !== "ALL")?.path;
  const isForbidden = status === 403;
  // A mistaken request changed nothing, and its words may be anything. A failed one may have got half way.
  const isMistaken = c.error && status < 500 && !isForbidden;
  if (!actor || !route || isMistaken || details === false || (isReading(c) && !details)) return undefined;
  return {
    actor: actor.name,
    via: actor.via,
    role: actor.role,
    method: c.req.method,
    path: pathOf(route, new URL(c.req.url).pathname),
    query: isForbidden ? {} : queryOf(c),
    status,
    error: c.error instanceof GatewayError ? c.error.code : null,
    details: details ?? {},
  };
}

/** Fills in the route's pattern. A parameter with a pattern of its own, as in `:id{.+}`, takes the rest of the path. */
function pathOf(route: string, path: string): string {
  const segments = path.split("/");
  const filled = route.split("/").map((part, index, parts) => {
    const [, name, pattern] = /^:(\w+)(\{)?/.exec(part) ?? [];
    if (!name) return part;
    const value = decoded(segments.slice(index, pattern ? undefined : index + 1).join("/"));
    const isCall = parts[index - 1] === "requests" && parseRequestId(value);
    return isCall || PLAIN_PARAMETERS.has(name) ? value : auditDigest(value);
  });
  return filled.join("/");
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function queryOf(c: AppContext): Record<string, string> {
  const given = Object.entries(c.req.queries()).map(([name, values = []]) => {
    const kept = values.filter(Boolean).map((value) => (PLAIN_PARAMETERS.has(name) ? value : auditDigest(value)));
    return [name, kept.join(",")];
  });
  return Object.fromEntries(given.filter(([, value]) => value));
}

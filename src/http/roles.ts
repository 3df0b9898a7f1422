import type { MiddlewareHandler } from "hono";
import { GatewayError } from "../lib/errors.ts";
import { requireOwnOrigin } from "./access.ts";
import { type AppContext, type AppEnv, isReading } from "./context.ts";

/** Guards all of `/admin`, so that a new route is closed to readers unless it is a GET. */
export const enforceRole: MiddlewareHandler<AppEnv> = (c, next) => {
  if (c.var.actor?.via === "access") requireOwnOrigin(c);
  if (!isReading(c)) requireAdmin(c, "change anything, or make calls");
  return next();
};

/** For a GET that is not for readers. `what` completes "and may not …". */
export function requireAdmin(c: AppContext, what: string): void {
  const { actor } = c.var;
  if (actor?.role !== "admin") throw readOnly(actor?.name ?? c.var.caller.name, what);
}

export function readOnly(name: string, what: string): GatewayError {
  return new GatewayError(403, "read_only", `"${name}" has the role reader, and may not ${what}.`);
}

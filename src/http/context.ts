import type { Context } from "hono";
import type { Runtime } from "../call/runtime.ts";
import type { Caller } from "../controls/keys/key.ts";
import type { Env } from "../lib/bindings.ts";
import type { JsonObject } from "../lib/json.ts";
import type { AuditFacts } from "../records/system-message.ts";

/** Who is using `/admin`. */
export interface Actor extends Pick<AuditFacts, "via" | "role"> {
  name: string;
}

export interface AppEnv {
  Bindings: Env;
  Variables: {
    startedAt: number;
    caller: Caller;
    /** The key itself, if it is an issued one. */
    callerSecret: string | undefined;
    /** Absent for a key that may only call. */
    actor: Actor | undefined;
    /** Details for the request's audit line, or `false` for no line. Users, sessions and searches go in as digests. */
    audit: JsonObject | false | undefined;
    /** Set once the request is authenticated, so that only key holders learn of a mistake in the configuration. */
    runtime: Runtime;
  };
}

export type AppContext = Context<AppEnv>;

/** Throws if the configuration is invalid. */
export type RuntimeOf = (c: AppContext) => Runtime;

export function isReading(c: AppContext): boolean {
  return c.req.method === "GET" || c.req.method === "HEAD";
}

/** A response whose JSON is already text. */
export function jsonText(text: string): Response {
  return new Response(text, { headers: { "content-type": "application/json" } });
}

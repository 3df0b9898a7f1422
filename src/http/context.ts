import type { Context } from "hono";
import type { Runtime } from "../call/runtime.ts";
import type { Caller } from "../controls/keys/key.ts";
import type { Env } from "../lib/bindings.ts";

export interface AppEnv {
  Bindings: Env;
  Variables: {
    startedAt: number;
    caller: Caller;
    /** The key itself, if it is an issued one. */
    callerSecret: string | undefined;
    /** Set once the request is authenticated, so that only key holders learn of a mistake in the configuration. */
    runtime: Runtime;
  };
}

export type AppContext = Context<AppEnv>;

/** Throws if the configuration is invalid. */
export type RuntimeOf = (c: AppContext) => Runtime;

/** A response whose JSON is already text. */
export function jsonText(text: string): Response {
  return new Response(text, { headers: { "content-type": "application/json" } });
}

import type { JsonObject } from "../../lib/json.ts";
import type { CallContext, Operation } from "../../records/types.ts";
import type { ToolSecret } from "./tool-secrets.ts";

export interface HookCall extends CallContext {
  requestId: string;
  /** The name of the caller's key. */
  key: string;
  /** What the caller speaks, and so the format of the bodies: `openai`, `openai-responses` or `anthropic`. */
  protocol: string;
  /** Only the bodies of `chat` and `streamChat` are conversations. */
  operation: Operation;
}

/** `block` refuses the call with that reason. `body` replaces the body. Nothing lets it through. */
export type HookResult = { block: string } | { body: JsonObject } | undefined;

// biome-ignore lint/suspicious/noConfusingVoidType: a hook that only looks has no return statement.
type Hook<Input> = (body: Input, call: HookCall) => HookResult | void | Promise<HookResult | void>;

/** The user's own checks. Each gets a copy of the body, which it may change. One that throws fails the call. */
export interface Hooks {
  /** Before the call is routed. */
  onRequest?: Hook<JsonObject>;
  /** Before a whole answer leaves. For a stream it runs at the end, where it can block but not change. */
  onResponse?: Hook<JsonObject>;
  /** Decides on each tool parameter that is named like a secret, in place of `guardrails.toolSecrets`. */
  onToolSecret?: (finding: ToolSecret, call: HookCall) => "warn" | "block" | "ignore" | undefined;
}

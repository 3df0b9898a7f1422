import { routePath } from "hono/route";
import { policyOf, systemLogOf } from "../call/runtime.ts";
import { GatewayError, toGatewayError } from "../lib/errors.ts";
import { own } from "../lib/json.ts";
import { anthropicInbound } from "../protocols/anthropic/inbound/adapter.ts";
import { geminiInbound } from "../protocols/gemini/inbound/adapter.ts";
import { chatInbound } from "../protocols/openai-chat/inbound/adapter.ts";
import { newRequestId } from "../records/ids.ts";
import { ENDPOINTS } from "./caller/endpoints.ts";
import { isGeminiRequest } from "./caller/gemini-paths.ts";
import type { AppContext } from "./context.ts";

export function notFound(kind: string, name: string): never {
  throw new GatewayError(404, `${kind}_not_found`, `There is no ${kind} "${name.slice(0, 300)}".`);
}

/** Answers any failure that happens outside a call's pipeline. */
export function answerError(thrown: unknown, c: AppContext): Response {
  let error = toGatewayError(thrown);
  const runtime = c.var.runtime as AppContext["var"]["runtime"] | undefined;
  if (runtime && error.status >= 500) {
    systemLogOf(runtime, c.executionCtx).write("error", error.message, {
      operation: `${c.req.method} ${routePath(c, -1)}`,
    });
    error = new GatewayError(error.status, error.code, policyOf(runtime).withoutSecrets(error.message), error.details);
  }
  const guessed = c.req.header("anthropic-version") ? anthropicInbound : chatInbound;
  const inbound = isGeminiRequest(c.req.raw) ? geminiInbound : (own(ENDPOINTS, c.req.path)?.inbound ?? guessed);
  const headers = { ...error.details.headers, "x-request-id": newRequestId(Date.now(), 0) };
  return Response.json(inbound.errorBody(error), { status: error.status, headers });
}

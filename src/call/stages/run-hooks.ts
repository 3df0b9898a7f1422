import type { HookCall, HookResult } from "../../controls/guardrails/hooks.ts";
import { DO_NOT_RETRY, GatewayError, messageOf } from "../../lib/errors.ts";
import { asObject, isObject, type JsonObject, parseJson } from "../../lib/json.ts";
import { settlesWithin } from "../../lib/time.ts";
import type { Call, Writing } from "../call.ts";
import { operationOf } from "../recording/summary.ts";
import type { Answer } from "../state.ts";

const HOOK_TIMEOUT_MS = 30_000;

export function hookCallOf(call: Call): HookCall {
  const { id, caller, endpoint, input } = call;
  return {
    requestId: id,
    key: caller.name,
    protocol: endpoint.inbound.name,
    operation: operationOf(call),
    ...input.context,
  };
}

/** Runs one of the user's hooks, and returns the body as it leaves it. What it did not change keeps its identity. */
export async function runHook(
  call: Writing<"checks">,
  name: "onRequest" | "onResponse",
  body: JsonObject,
): Promise<JsonObject> {
  const copy = parseJson(JSON.stringify(body)) as JsonObject;
  const running = (async () => call.runtime.hooks[name]?.(copy, hookCallOf(call)) as HookResult)();
  try {
    if (!(await settlesWithin(Math.min(HOOK_TIMEOUT_MS, call.deadline - Date.now()), running)))
      throw new Error("It took too long.");
  } catch (cause) {
    throw new GatewayError(500, "hook_failed", `The ${name} hook failed: ${messageOf(cause)}`, {
      cause,
      headers: DO_NOT_RETRY,
    });
  }
  const result = asObject(await running);
  if (result.block) throw new GatewayError(400, "blocked_by_hook", String(result.block));

  const members = Object.entries(isObject(result.body) ? result.body : copy).map(([field, value]) => [
    field,
    JSON.stringify(value) === JSON.stringify(body[field]) ? body[field] : value,
  ]);
  const isSame =
    members.length === Object.keys(body).length && members.every(([field, value]) => value === body[field as string]);
  if (isSame) return body;
  const after = Object.fromEntries(members) as JsonObject;
  call.checks.edits = [...call.checks.edits, { stage: name, before: body, after }];
  return after;
}

/** Shows the answer to the user's hook, if there is one. Returns the body to send instead, if it changed. */
export async function checkAnswer(call: Writing<"checks">, answer: Answer): Promise<string | undefined> {
  if (!call.runtime.hooks.onResponse || call.parentId) return undefined;
  const body = await call.timeline.run("response_guardrails", () => runHook(call, "onResponse", asObject(answer.body)));
  if (body === answer.body) return undefined;
  if (call.isStream || call.ending.sent) {
    call.warn("The onResponse hook's changes were not applied: the stream had already been sent.");
    return undefined;
  }
  answer.body = body;
  return JSON.stringify(body);
}

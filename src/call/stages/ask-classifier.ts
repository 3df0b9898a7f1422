import type { AliasConfig } from "../../config/models.ts";
import { asObject, asObjects, asString } from "../../lib/json.ts";
import { chatInbound } from "../../protocols/openai-chat/inbound/adapter.ts";
import { classifierRequest, verdictOf } from "../../providers/routing/classify.ts";
import type { Target } from "../../providers/routing/router.ts";
import { lastUserText } from "../../records/preview.ts";
import type { Call } from "../call.ts";
import type { CallInit } from "../state.ts";

export type RunCall = (init: CallInit) => Promise<Response>;

const MAX_PROMPT_CHARS = 4000;

/** Asks the alias's classifier, in a call of its own that is recorded and charged like any other. */
export async function classify(call: Call, alias: AliasConfig, targets: Target[], runCall: RunCall): Promise<Target[]> {
  const { runtime, background, caller } = call;
  const request = new Request(new URL("/v1/chat/completions", call.request.url), {
    method: "POST",
    body: JSON.stringify(classifierRequest(alias, lastUserText(call.body, MAX_PROMPT_CHARS))),
    signal: call.signal,
  });
  const timeoutMs = Math.min(alias.classifier?.timeoutMs ?? Infinity, call.deadline - Date.now());
  const endpoint = { kind: "chat" as const, inbound: chatInbound };
  const response = await runCall({
    runtime,
    background,
    caller,
    request,
    parent: call,
    timeoutMs,
    endpoint,
    startedAt: Date.now(),
  });

  const [choice] = asObjects(asObject(await response.json()).choices);
  const { chosen, fallback, ...said } = verdictOf(alias, choice && (asString(asObject(choice.message).content) ?? ""));
  call.timeline.add("routing", { classifier: { requestId: response.headers.get("x-request-id"), ...said } });
  return [...new Set([chosen, fallback])].map((index) => targets[index] as Target);
}

import { asObjects, type JsonObject } from "../../lib/json.ts";
import type { ChatCompletion } from "../../protocols/hub.ts";
import { AnswerEditor } from "../../protocols/translation/answer-editor.ts";
import { charsIn } from "../../providers/pricing/estimate.ts";
import type { Call } from "../call.ts";
import { relayedAnswer } from "../relayed/answer.ts";
import type { Answer, Try, WholeReply } from "../state.ts";
import { answerContext } from "../tries.ts";

/** Reads a whole answer into the hub format. */
export function mapResponse(call: Call, attempt: Try, body: JsonObject): Answer {
  if (call.endpoint.relayed) return relayedAnswer(call, call.endpoint.relayed, body);
  const { adapter } = attempt.outbound.target;
  const context = answerContext(call, attempt);
  if (call.endpoint.kind === "countTokens") return { hub: {}, body, outputChars: 0 };
  if (call.endpoint.kind === "embeddings") {
    const { side } = call.endpoint;
    if (side && attempt.outbound.isRelayed) return { hub: { usage: side.usageOf?.(body) }, body, outputChars: 0 };
    const hub = adapter.embeddings?.toResponse(body, context) ?? body;
    return { hub, body: side ? side.fromHub(hub, call.body) : hub, outputChars: 0 };
  }
  const hub = adapter.toChatCompletion(body, context);
  AnswerEditor.of(context)?.edit(hub);
  const messages = asObjects(hub.choices).map((choice) => ({ ...(choice.message as object), role: "" }));
  return { hub, body, outputChars: charsIn(messages) };
}

/** The body for the caller: the provider's own bytes, unless they needed translation or repair. */
export function standardizeResponse(call: Call, { attempt, bytes, body, answer }: WholeReply): Uint8Array | string {
  if (call.endpoint.kind !== "embeddings" && !attempt.outbound.isRelayed) {
    answer.body = call.endpoint.inbound.fromChatCompletion(answer.hub as ChatCompletion, answerContext(call, attempt));
  }
  const isUntouched = answer.body === body && !call.timeline.hasNotes("response_standardization");
  const text = isUntouched ? undefined : JSON.stringify(answer.body);
  attempt.output?.add({ data: text ?? new TextDecoder().decode(bytes) }, Date.now());
  call.caching.transcript?.add(text ?? new TextDecoder().decode(bytes));
  return text ?? bytes;
}

// What whole and streamed chat answers have in common on their way to an Anthropic client.
import type Anthropic from "@anthropic-ai/sdk";
import { asObject, asObjects, asString, isObject, type JsonObject, own } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import { toolCallId } from "../../hub.ts";
import { REASONING_FORMATS } from "../../translation/reasoning.ts";
import { noteDropped } from "../../translation/refusal.ts";

/** A tool call, or one delta of it. */
export interface CallPiece {
  index: number;
  id: string;
  name: string;
  arguments: string;
  /** Gemini's chat endpoint signs a call outside `reasoning_details`. */
  signature: string | undefined;
}

const CUT_SHORT: Record<string, Anthropic.StopReason> = {
  length: "max_tokens",
  max_tokens: "max_tokens",
  model_length: "model_context_window_exceeded",
  model_context_window_exceeded: "model_context_window_exceeded",
  content_filter: "refusal",
  sensitive: "refusal",
  refusal: "refusal",
};

/** The model is the one asked for: on resuming, Claude Code drops the thinking of an answer that names another. */
export function messageHead({ id, model, request }: AnswerContext): JsonObject {
  return { id: `msg_${id}`, type: "message", role: "assistant", model: asString(request.model) || model };
}

/** The calls in a message or a delta, the legacy `function_call` included. */
export function callPiecesOf(message: JsonObject, context: AnswerContext): CallPiece[] {
  const calls = asObjects(message.tool_calls);
  if (calls.length === 0 && isObject(message.function_call)) calls.push({ function: message.function_call });
  return calls.map((call, position) => {
    const index = typeof call.index === "number" ? call.index : position;
    const called = asObject(call.function ?? call.custom);
    return {
      index,
      id: asString(call.id) || toolCallId(context.id, index),
      name: asString(called.name) ?? "",
      arguments: asString(called.arguments ?? called.input) ?? "",
      signature: asString(asObject(asObject(call.extra_content).google).thought_signature),
    };
  });
}

export function signatureDetail(callId: string, signature: string): JsonObject {
  return { type: "reasoning.encrypted", data: signature, id: callId, format: REASONING_FORMATS.gemini };
}

export function noteUntranslated(
  { annotations, audio, images, content_parts }: JsonObject,
  context: AnswerContext,
): void {
  const sound = asObject(audio);
  noteDropped({ annotations, audio: sound.data || sound.transcript || null, images, content_parts }, context.note);
}

/** Agents go on with a tool loop only on `tool_use`, which some providers report as a plain stop. */
export function stopFields(finishReason: unknown, hasToolCalls: boolean, refusal: string): JsonObject {
  const cut = refusal ? "refusal" : own(CUT_SHORT, asString(finishReason)?.toLowerCase() ?? "");
  return {
    stop_reason: cut ?? (hasToolCalls ? "tool_use" : "end_turn"),
    stop_sequence: null,
    stop_details: cut === "refusal" ? { type: "refusal", category: null, explanation: refusal || null } : null,
  };
}

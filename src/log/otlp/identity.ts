// How a call is known in a trace. All of it follows from the record, so a span that is sent twice is the same span.
import { createHash } from "node:crypto";
import type { Operation, Summary } from "../../records/types.ts";

const OPERATION_NAMES: Partial<Record<Operation, string>> = {
  chat: "chat",
  streamChat: "chat",
  embeddings: "embeddings",
  countTokens: "count_tokens",
  completion: "text_completion",
};

/** The caller's trace, or else one of the call's own. */
export function traceIdOf(pipelineId: string): string {
  return pipelineId.slice("pipe_".length);
}

/** The random end of the request id. */
export function spanIdOf(requestId: string): string {
  return requestId.slice(-16);
}

export function childSpanIdOf(requestId: string, child: string): string {
  return createHash("sha256").update(`${requestId}/${child}`).digest("hex").slice(0, 16);
}

/** A classifier's call belongs under the call that it routed. */
export function parentSpanIdOf({ parentRequestId, parentSpanId }: Summary): string | undefined {
  return parentRequestId ? spanIdOf(parentRequestId) : (parentSpanId ?? undefined);
}

export function operationNameOf({ operation }: Summary): string {
  return OPERATION_NAMES[operation] ?? operation.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** A call that was never routed has no model: the name that it asked for may be anything. */
export function spanNameOf(call: Summary): string {
  return [operationNameOf(call), call.model].filter(Boolean).join(" ");
}

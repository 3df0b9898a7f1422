import { asObject, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext, StreamWriter } from "../../adapter.ts";
import type { ChatChunk } from "../../hub.ts";
import type { SseEvent } from "../../sse.ts";

export const DONE: SseEvent = { data: "[DONE]" };

/** The gateway always asks for usage, but a caller that did not may read `choices[0]` of every chunk. */
export function isWantedBy(request: JsonObject, chunk: ChatChunk): boolean {
  return chunk.choices.length > 0 || !chunk.usage || asObject(request.stream_options).include_usage === true;
}

export function createChatStreamWriter({ request }: AnswerContext): StreamWriter {
  // As OpenAI does it: usage comes once, after everything else.
  let usage: ChatChunk | undefined;
  const toEvents = (chunk: ChatChunk): SseEvent[] =>
    isWantedBy(request, chunk) ? [{ data: JSON.stringify(chunk) }] : [];
  return {
    write(chunk) {
      if (chunk.choices.length > 0 || !chunk.usage) return toEvents(chunk);
      usage = chunk;
      return [];
    },
    end: () => [...(usage ? toEvents(usage) : []), DONE],
  };
}

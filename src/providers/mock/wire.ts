import { streamOf } from "../../lib/bytes.ts";
import { sleep } from "../../lib/time.ts";
import type { ChatChunk, ChatCompletion, ChatDelta } from "../../protocols/hub.ts";
import { DONE } from "../../protocols/openai-chat/inbound/stream-writer.ts";
import { chunksOf } from "../../protocols/openai-chat/upstream/response.ts";
import { formatSse } from "../../protocols/sse.ts";
import type { MockModel } from "./models.ts";

/** Later events come at once, so that a long echo cannot hold a call open for minutes. */
const MAX_PACED_EVENTS = 300;

/** Sends a mock's answer as its model would: whole or a word at a time, at its pace, and perhaps only half of it. */
export function deliver(answer: ChatCompletion, isStream: boolean, model: MockModel, signal?: AbortSignal): Response {
  if (!isStream) {
    const text = JSON.stringify(answer);
    const body = model.breaks ? text.slice(0, text.length / 2) : text;
    return new Response(body, { headers: { "content-type": "application/json" } });
  }
  const [message, ...ending] = chunksOf(answer);
  const frame = (chunk: ChatChunk): string => formatSse({ data: JSON.stringify(chunk) });
  const words = wordsOf(message as ChatChunk).map(frame);
  const half = Math.ceil(words.length / 2);
  const events = model.breaks ? words.slice(0, half) : [...words, ...ending.map(frame), formatSse(DONE)];

  async function* paced(): AsyncGenerator<string> {
    for (const [index, event] of events.entries()) {
      if (index === half && model.stallMs) await sleep(model.stallMs, signal);
      else if (index > 0 && index < MAX_PACED_EVENTS) await sleep(model.paceMs ?? 0, signal);
      signal?.throwIfAborted();
      yield event;
    }
  }
  const body = model.paceMs ? streamOf(paced()) : events.join("");
  return new Response(body, { headers: { "content-type": "text/event-stream" } });
}

function wordsOf(chunk: ChatChunk): ChatChunk[] {
  const { content, reasoning_content, tool_calls } = chunk.choices[0]?.delta ?? {};
  const split = (text: unknown): string[] => (typeof text === "string" ? text.split(/(?<= )/) : []);
  const deltas: ChatDelta[] = [
    ...split(reasoning_content).map((word) => ({ reasoning_content: word })),
    ...split(content).map((word) => ({ content: word })),
    ...(tool_calls ? [{ tool_calls }] : []),
  ];
  return deltas.map((delta, index) => ({
    ...chunk,
    choices: [{ index: 0, delta: index === 0 ? { role: "assistant", ...delta } : delta, finish_reason: null }],
  }));
}

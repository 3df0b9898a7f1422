import { asObject, asObjects, isObject, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext, StreamReader, StreamStep } from "../../adapter.ts";
import { type ChatChunk, toolCallId } from "../../hub.ts";
import { incompleteStream, parseEventData, providerError, unreadableAnswer } from "../../provider-error.ts";
import type { SseEvent } from "../../sse.ts";
import { DONE, isWantedBy } from "../inbound/stream-writer.ts";
import { repairMessage, throwIfError } from "./repair.ts";
import { ToolCallNumbering } from "./tool-call-numbering.ts";

interface ChoiceState {
  toolCalls: ToolCallNumbering;
  isFinished: boolean;
}

/** Reads a chat stream. Well-formed events are relayed as they came; the rest are repaired first. */
export class ChatStreamReader implements StreamReader {
  readonly #context: AnswerContext;
  readonly #choices = new Map<number, ChoiceState>();
  #latest: JsonObject = {};
  #callCount = 0;
  #wasRepaired = false;

  constructor(context: AnswerContext) {
    this.#context = context;
  }

  read(event: SseEvent): StreamStep {
    if (event.data.trim() === DONE.data) return this.#close();
    if (event.event === "ping") return { chunks: [], relay: [] };
    const body = parseEventData(event);
    if (event.event === "error") throw providerError(body);
    throwIfError(body);

    this.#latest = body;
    this.#wasRepaired = false;
    this.#repair(body);
    const chunk = body as unknown as ChatChunk;
    if (!isWantedBy(this.#context.request, chunk)) return { chunks: [chunk], relay: [] };
    return { chunks: [chunk], relay: [this.#wasRepaired ? { data: JSON.stringify(chunk) } : event] };
  }

  end(): StreamStep | undefined {
    const states = [...this.#choices.values()];
    if (states.length === 0 || !states.every((state) => state.isFinished)) return undefined;
    this.#context.note("[DONE] added");
    return this.#close();
  }

  readonly #repaired = (note: string): void => {
    this.#wasRepaired = true;
    this.#context.note(note);
  };

  #repair(body: JsonObject): void {
    if (!Array.isArray(body.choices)) {
      body.choices = [];
      this.#repaired("choices added");
    }
    for (const [position, choice] of (body.choices as unknown[]).entries()) {
      if (!isObject(choice)) throw unreadableAnswer("a choice that is not an object", body);
      if (typeof choice.index !== "number") {
        choice.index = position;
        this.#repaired("choice: index added");
      }
      if (!isObject(choice.delta)) {
        choice.delta = {};
        this.#repaired("choice: delta added");
      }
      this.#repairChoice(choice, choice.delta as JsonObject);
    }
  }

  #repairChoice(choice: JsonObject, delta: JsonObject): void {
    let state = this.#choices.get(choice.index as number);
    if (!state) {
      const toolCalls = new ToolCallNumbering(() => toolCallId(this.#context.id, this.#callCount++));
      state = { toolCalls, isFinished: false };
      this.#choices.set(choice.index as number, state);
      if (!delta.role) {
        delta.role = "assistant";
        this.#repaired("role added");
      }
    }
    repairMessage(delta, this.#repaired);
    for (const call of asObjects(delta.tool_calls)) state.toolCalls.repair(call, this.#repaired);

    if (!choice.finish_reason) return;
    state.isFinished = true;
    const closing = state.toolCalls.closingDeltas();
    if (closing.length === 0) return;
    delta.tool_calls = [...asObjects(delta.tool_calls), ...closing];
    this.#repaired("tool call: empty arguments written as {}");
  }

  /** `[DONE]` says that the answer is whole, so a choice that has had no finish reason gets one, unless it plainly is not. */
  #close(): StreamStep {
    if (this.#choices.size === 0) throw unreadableAnswer("a stream with no choices", this.#latest);
    const open = [...this.#choices].filter(([, state]) => !state.isFinished);
    if (open.length === 0) return { chunks: [], relay: [DONE], done: true };
    if (open.some(([, { toolCalls }]) => toolCalls.areCutShort)) throw incompleteStream();

    this.#context.note("finish reason added");
    const { id, created, model } = asObject(this.#latest);
    const choices = open.map(([index, { toolCalls }]) => ({
      index,
      delta: {},
      finish_reason: toolCalls.count > 0 ? "tool_calls" : "stop",
    }));
    const step = this.read({ data: JSON.stringify({ id, object: "chat.completion.chunk", created, model, choices }) });
    return { chunks: step.chunks, relay: [...step.relay, DONE], done: true };
  }
}

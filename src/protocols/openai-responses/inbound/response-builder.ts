import type OpenAI from "openai";
import type { JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import type { ChatChunk } from "../../hub.ts";
import { incompleteReasonOf } from "../ending.ts";
import type { ResponsesEvent } from "../events.ts";
import { fromChatUsage } from "../usage.ts";
import { OutputWriter } from "./output-writer.ts";

/** The request fields that a response repeats, with their defaults. */
const ECHOED_FIELDS = {
  instructions: null,
  max_output_tokens: null,
  metadata: {},
  parallel_tool_calls: true,
  previous_response_id: null,
  reasoning: null,
  store: false,
  temperature: null,
  text: { format: { type: "text" } },
  tool_choice: "auto",
  tools: [],
  top_p: null,
};

/** Builds a response from chat chunks, and emits the events that tell of it on the way. */
export class ResponseBuilder {
  readonly #context: AnswerContext;
  readonly #emit: (event: ResponsesEvent) => void;
  readonly #output: OutputWriter;
  #model: string | undefined;
  #usage: OpenAI.Responses.ResponseUsage | undefined;
  #incompleteReason: string | undefined;
  #hasStarted = false;

  constructor(context: AnswerContext, isWhole: boolean, emit: (event: ResponsesEvent) => void) {
    this.#context = context;
    this.#emit = emit;
    this.#output = new OutputWriter(context, isWhole, emit);
  }

  add(chunk: ChatChunk): void {
    this.#model ||= chunk.model;
    this.#usage = fromChatUsage(chunk) ?? this.#usage;
    const choice = chunk.choices.find(({ index }) => index === 0);
    if (!choice) return;
    if (!this.#hasStarted) {
      this.#hasStarted = true;
      const response = this.#response({ status: "in_progress", output: [], usage: null });
      this.#emit({ type: "response.created", response });
      this.#emit({ type: "response.in_progress", response });
    }
    this.#output.write(choice.delta);
    if (choice.finish_reason) this.#incompleteReason ??= incompleteReasonOf(String(choice.finish_reason));
  }

  end(): JsonObject {
    const reason = this.#incompleteReason;
    const status = reason ? "incomplete" : "completed";
    const output = this.#output.end(status);
    const response = this.#response({
      status,
      incomplete_details: reason ? { reason } : null,
      output,
      usage: this.#usage ?? null,
    });
    this.#emit({ type: `response.${status}`, response });
    return response;
  }

  #response(state: JsonObject): JsonObject {
    const { id, created, model, request } = this.#context;
    const echoed = Object.entries(ECHOED_FIELDS).map(([name, fallback]) => [name, request[name] ?? fallback]);
    return {
      id: `resp_${id}`,
      object: "response",
      created_at: created,
      model: this.#model || model,
      error: null,
      incomplete_details: null,
      ...state,
      ...Object.fromEntries(echoed),
    };
  }
}

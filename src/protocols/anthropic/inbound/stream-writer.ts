import { asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext, StreamWriter } from "../../adapter.ts";
import type { ChatChunk } from "../../hub.ts";
import { ChatAssembler, MAX_ASSEMBLED_CHARS } from "../../openai-chat/inbound/assembler.ts";
import { type TokenCounts, tokenCountsOf } from "../../openai-chat/usage.ts";
import type { SseEvent } from "../../sse.ts";
import { answerHead, deltaChunk } from "../../translation/answer.ts";
import { packReasoning, reasoningTextOf, textInDetails } from "../../translation/reasoning.ts";
import { namedEvent } from "../events.ts";
import { fromTokenCounts } from "../usage.ts";
import { BlockQueue } from "./block-queue.ts";
import { callPiecesOf, messageHead, noteUntranslated, signatureDetail, stopFields } from "./chat-answer.ts";

/** Writes chat chunks as a Messages stream. Usage may follow the finish reason, so `message_delta` waits for the end. */
export class MessageStreamWriter implements StreamWriter {
  readonly #context: AnswerContext;
  readonly #blocks: BlockQueue;
  /** Is given only the reasoning details, which come in pieces. */
  readonly #details = new ChatAssembler();
  #hasUnsentDetails = false;
  #hasReasoningField = false;
  #isStarted = false;
  #counts: TokenCounts | undefined;
  #finishReason: string | undefined;
  #refusal = "";

  constructor(context: AnswerContext) {
    this.#context = context;
    this.#blocks = new BlockQueue(() => this.#packDetails(), context.note);
  }

  write(chunk: ChatChunk): SseEvent[] {
    this.#counts = tokenCountsOf(chunk) ?? this.#counts;
    const choice = chunk.choices.find(({ index }) => index === 0);
    if (!choice) return [];
    this.#finishReason ||= choice.finish_reason ?? undefined;
    this.#read(choice.delta as JsonObject);
    return [...this.#start(), ...this.#blocks.drain(false)].map(namedEvent);
  }

  end(): SseEvent[] {
    const events = [...this.#start(), ...this.#blocks.drain(true)];
    // Details that came after the last thinking block had stopped need a block of their own. Only a tool loop needs
    // them back, and after plain text a client may take the last block for the answer.
    if (this.#hasUnsentDetails && this.#blocks.hasCalls) {
      const { index } = this.#blocks;
      const content_block = { type: "redacted_thinking", data: this.#packDetails() };
      events.push({ type: "content_block_start", index, content_block }, { type: "content_block_stop", index });
    }
    const delta = stopFields(this.#finishReason, this.#blocks.hasCalls, this.#refusal);
    events.push({ type: "message_delta", delta, usage: fromTokenCounts(this.#counts) }, { type: "message_stop" });
    return events.map(namedEvent);
  }

  #start(): JsonObject[] {
    if (this.#isStarted) return [];
    this.#isStarted = true;
    const empty = { content: [], stop_reason: null, stop_sequence: null, usage: fromTokenCounts(this.#counts) };
    return [{ type: "message_start", message: { ...messageHead(this.#context), ...empty } }];
  }

  #read(delta: JsonObject): void {
    this.#addDetails(asObjects(delta.reasoning_details));
    const reasoning = reasoningTextOf(delta);
    this.#hasReasoningField ||= reasoning !== "";
    this.#blocks.addText("thinking", this.#hasReasoningField ? reasoning : textInDetails(delta));
    this.#blocks.addText("text", asString(delta.content) ?? "");
    for (const piece of callPiecesOf(delta, this.#context)) {
      const id = this.#blocks.addCall(piece);
      if (piece.signature) this.#addDetails([signatureDetail(id, piece.signature)]);
    }
    if (this.#refusal.length < MAX_ASSEMBLED_CHARS) this.#refusal += asString(delta.refusal) ?? "";
    noteUntranslated(delta, this.#context);
  }

  #addDetails(reasoning_details: JsonObject[]): void {
    if (reasoning_details.length === 0) return;
    this.#details.add(deltaChunk(answerHead(this.#context), { reasoning_details }));
    this.#hasUnsentDetails = true;
  }

  /** All the details so far, if any are new. Details that were too long to keep whole would only be rejected. */
  #packDetails(): string {
    const isWorthSending = this.#hasUnsentDetails && !this.#details.isCut;
    this.#hasUnsentDetails = false;
    const details = isWorthSending ? this.#details.completion().choices[0]?.message.reasoning_details : undefined;
    return packReasoning(details ?? []);
  }
}

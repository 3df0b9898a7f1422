import { GatewayError } from "../../../lib/errors.ts";
import { asObject, asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import { type ChatDelta, toolCallId } from "../../hub.ts";
import { ChatAssembler } from "../../openai-chat/inbound/assembler.ts";
import { MAX_EVENT_CHARS } from "../../sse.ts";
import { deltaChunk } from "../../translation/answer.ts";
import { packReasoning, reasoningTextOf, textInDetails } from "../../translation/reasoning.ts";
import { noteDropped } from "../../translation/refusal.ts";
import { type PartChannel, REASONING_SUMMARY, REFUSAL, TEXT } from "../events.ts";
import { EXTRA_CONTENT } from "../reasoning.ts";
import { clientToolsByName, type DeclaredTool, declaredTools } from "./client-tools.ts";
import { CallItem, type ItemStatus, SearchItem, type Slot, TextItem } from "./output-items.ts";

/** The closing events repeat the answer four times over, so all of it has to be held. */
const MAX_OUTPUT_CHARS = MAX_EVENT_CHARS / 4;

interface Call {
  id: string;
  /** Absent until the call has a name, and `early` holds its arguments meanwhile. */
  item?: CallItem | SearchItem;
  early: string;
  extraContent?: unknown;
}

/** Writes chat deltas as output items. Tool calls stay open to the end, because their deltas may interleave. */
export class OutputWriter {
  readonly #context: AnswerContext;
  readonly #emit: Slot["emit"];
  /** Whether the first delta holds the whole message, so that no details can follow the reasoning text. */
  readonly #isWhole: boolean;
  readonly #output: JsonObject[] = [];
  readonly #calls = new Map<unknown, Call>();
  /** Joins `reasoning_details` and citations, which may come in pieces. */
  readonly #extras = new ChatAssembler();
  #tools: Map<string, DeclaredTool> | undefined;
  #open: TextItem | undefined;
  #itemCount = 0;
  #citedCount = 0;
  #chars = 0;
  #hasReasoningField = false;

  constructor(context: AnswerContext, isWhole: boolean, emit: Slot["emit"]) {
    this.#context = context;
    this.#isWhole = isWhole;
    this.#emit = emit;
  }

  write(delta: ChatDelta): void {
    const { reasoning_details, annotations, audio, images, content_parts } = delta as JsonObject;
    if (reasoning_details || annotations) {
      this.#extras.add(deltaChunk(this.#context, { reasoning_details, annotations } as ChatDelta));
    }
    noteDropped({ audio: asObject(audio).data || undefined, images, content_parts }, this.#context.note);
    const legacy = delta.function_call ? [{ index: "legacy", function: delta.function_call }] : [];
    const pieces: JsonObject[] = [...asObjects(delta.tool_calls), ...legacy];
    const calls = pieces.map((piece) => ({ call: this.#callOf(piece), fields: functionOf(piece) }));

    const hasEarlyDetails = this.#isWhole && this.#itemCount === 0 && this.#details().length > 0;
    if (hasEarlyDetails) this.#switchTo(REASONING_SUMMARY);
    this.#append(REASONING_SUMMARY, this.#reasoningOf(delta));
    this.#append(TEXT, asString(delta.content));
    this.#append(REFUSAL, asString(delta.refusal));
    for (const { call, fields } of calls) this.#appendToCall(call, asString(fields.name), asString(fields.arguments));
  }

  /** Finishes every item, and returns them all. */
  end(status: ItemStatus): JsonObject[] {
    for (const { item } of this.#calls.values()) {
      if (item) this.#output[item.index] = item.finish(status);
      else this.#context.note("dropped a tool call with no name");
    }
    if (!this.#isWhole && this.#details().length > 0) {
      // Signatures come last in a stream, when the reasoning item is long closed: another item carries them.
      if (this.#open?.channel !== REASONING_SUMMARY) this.#finishText(status);
      this.#switchTo(REASONING_SUMMARY);
    }
    this.#finishText(status, true);
    return this.#output;
  }

  /** The details usually repeat the reasoning text, but some providers put it nowhere else. */
  #reasoningOf(delta: ChatDelta): string {
    const text = reasoningTextOf(delta);
    this.#hasReasoningField ||= text !== "";
    return this.#hasReasoningField ? text : textInDetails(delta);
  }

  #append(channel: PartChannel, text: string | undefined): void {
    if (text) this.#switchTo(channel).append(this.#counted(text));
  }

  #switchTo(channel: PartChannel): TextItem {
    if (this.#open?.channel === channel) return this.#open;
    this.#finishText("completed");
    this.#open = new TextItem(channel, this.#nextSlot());
    return this.#open;
  }

  #finishText(status: ItemStatus, isLast = false): void {
    const item = this.#open;
    if (!item) return;
    this.#open = undefined;
    // Even with nothing in it, the packed value shows on a later turn that no Responses provider made the item.
    const details = this.#isWhole || isLast ? this.#details() : [];
    const itemFields = item.channel === REASONING_SUMMARY ? { encrypted_content: packReasoning(details) } : undefined;
    const partFields = item.channel === TEXT ? { annotations: this.#takeCitations() } : undefined;
    this.#output[item.index] = item.finish(status, itemFields, partFields);
  }

  #callOf(piece: JsonObject): Call {
    const key = this.#isWhole ? piece : piece.index;
    let call = this.#calls.get(key);
    if (!call) {
      const isUsable = asString(piece.id) && ![...this.#calls.values()].some(({ id }) => id === piece.id);
      call = { id: isUsable ? String(piece.id) : toolCallId(this.#context.id, this.#calls.size), early: "" };
      this.#calls.set(key, call);
    }
    call.extraContent ??= piece.extra_content;
    return call;
  }

  #appendToCall(call: Call, name: string | undefined, text = ""): void {
    call.early += this.#counted(text);
    if (!call.item && name) {
      this.#finishText("completed");
      this.#tools ??= clientToolsByName(declaredTools(this.#context.request));
      const declared = this.#tools.get(name);
      const slot = this.#nextSlot();
      call.item =
        declared?.tool.type === "tool_search"
          ? new SearchItem(call.id, slot)
          : new CallItem(call.id, name, declared, slot);
    }
    if (!call.item) return;
    call.item.append(call.early);
    call.early = "";
  }

  #details(): JsonObject[] {
    const signed = [...this.#calls.values()].filter((call) => call.extraContent);
    return [
      ...asObjects(this.#extras.completion().choices[0]?.message.reasoning_details),
      ...signed.map(({ id, extraContent }) => ({ type: EXTRA_CONTENT, id, extra_content: extraContent })),
    ];
  }

  #takeCitations(): JsonObject[] {
    const fresh = asObjects(this.#extras.completion().choices[0]?.message.annotations).slice(this.#citedCount);
    this.#citedCount += fresh.length;
    return fresh
      .filter(({ type }) => type === "url_citation")
      .map(({ type, url_citation }) => ({ type, ...asObject(url_citation) }));
  }

  #nextSlot(): Slot {
    return { callId: this.#context.id, index: this.#itemCount++, emit: this.#emit };
  }

  #counted(text: string): string {
    this.#chars += text.length;
    if (this.#isWhole || this.#chars <= MAX_OUTPUT_CHARS) return text;
    throw new GatewayError(502, "response_too_large", `The provider sent over ${MAX_OUTPUT_CHARS} characters.`);
  }
}

/** A custom call comes only in one piece: from a Responses provider that answered a stream with a whole body. */
function functionOf(piece: JsonObject): JsonObject {
  if (piece.function || !piece.custom) return asObject(piece.function);
  const { name, input } = asObject(piece.custom);
  return { name, arguments: JSON.stringify({ input }) };
}

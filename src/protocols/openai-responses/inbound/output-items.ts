// The output items of a translated answer. Each announces itself, grows, and finishes with the events that say so.
import { asObject, type JsonObject, tryParseJson } from "../../../lib/json.ts";
import { ARGUMENTS, CUSTOM_INPUT, type PartChannel, partOf, type ResponsesEvent, TEXT } from "../events.ts";
import { gatewayItemId } from "../ids.ts";
import { customInputOf, type DeclaredTool } from "./client-tools.ts";

export type ItemStatus = "completed" | "incomplete";

/** Where an item goes: its place in the answer to a call, and the sink of its events. */
export interface Slot {
  callId: string;
  index: number;
  emit(event: ResponsesEvent): void;
}

/** A message or a reasoning item, with one part. */
export class TextItem {
  readonly channel: PartChannel;
  readonly index: number;
  readonly #emit: Slot["emit"];
  readonly #item: JsonObject;
  readonly #place: JsonObject;
  #text = "";

  constructor(channel: PartChannel, { callId, index, emit }: Slot) {
    const isMessage = channel.itemType === "message";
    const id = gatewayItemId(isMessage ? "msg" : "rs", callId, index);
    this.channel = channel;
    this.index = index;
    this.#emit = emit;
    this.#item = { id, type: channel.itemType, ...(isMessage && { role: "assistant" }), [channel.list.name]: [] };
    this.#place = { item_id: id, output_index: index, [channel.list.index]: 0 };
    emit({ type: "response.output_item.added", output_index: index, item: { ...this.#item, status: "in_progress" } });
  }

  append(delta: string): void {
    const { channel } = this;
    if (!this.#text) this.#emit({ type: `${channel.list.event}.added`, ...this.#place, part: partOf(channel, "") });
    this.#text += delta;
    this.#emit({ type: `${channel.event}.delta`, ...this.#place, delta, ...(channel === TEXT && { logprobs: [] }) });
  }

  /** `itemFields` and `partFields` add to the finished item and its part. */
  finish(status: ItemStatus, itemFields?: JsonObject, partFields?: JsonObject): JsonObject {
    const { channel } = this;
    const parts = this.#text ? [{ ...partOf(channel, this.#text), ...partFields }] : [];
    for (const part of parts) {
      const text = { [channel.field]: this.#text, ...(channel === TEXT && { logprobs: [] }) };
      this.#emit({ type: `${channel.event}.done`, ...this.#place, ...text });
      this.#emit({ type: `${channel.list.event}.done`, ...this.#place, part });
    }
    const item = { ...this.#item, status, [channel.list.name]: parts, ...itemFields };
    this.#emit({ type: "response.output_item.done", output_index: this.index, item });
    return item;
  }
}

/** A call to the caller's own tool search. Its arguments are an object, and so come only when they are whole. */
export class SearchItem {
  readonly index: number;
  readonly #emit: Slot["emit"];
  readonly #item: JsonObject;
  #arguments = "";

  constructor(id: string, { callId, index, emit }: Slot) {
    this.index = index;
    this.#emit = emit;
    this.#item = {
      id: gatewayItemId("tsc", callId, index),
      type: "tool_search_call",
      call_id: id,
      execution: "client",
    };
    const item = { ...this.#item, status: "in_progress", arguments: {} };
    emit({ type: "response.output_item.added", output_index: index, item });
  }

  append(delta: string): void {
    this.#arguments += delta;
  }

  finish(status: ItemStatus): JsonObject {
    const item = { ...this.#item, status, arguments: asObject(tryParseJson(this.#arguments)) };
    this.#emit({ type: "response.output_item.done", output_index: this.index, item });
    return item;
  }
}

/** A call to a function, or to a custom tool that the provider took for one. */
export class CallItem {
  readonly index: number;
  readonly #emit: Slot["emit"];
  readonly #item: JsonObject;
  readonly #isCustom: boolean;
  #arguments = "";

  constructor(id: string, name: string, declared: DeclaredTool | undefined, { callId, index, emit }: Slot) {
    this.index = index;
    this.#emit = emit;
    this.#isCustom = declared?.tool.type === "custom";
    const { itemType, field } = this.#isCustom ? CUSTOM_INPUT : ARGUMENTS;
    this.#item = {
      id: gatewayItemId(this.#isCustom ? "ctc" : "fc", callId, index),
      type: itemType,
      call_id: id,
      name: declared?.tool.name ?? name,
      namespace: declared?.namespace,
      [field]: "",
    };
    emit({ type: "response.output_item.added", output_index: index, item: { ...this.#item, status: "in_progress" } });
  }

  /** A custom tool's input is wrapped in JSON, and is sent only once that can be read. */
  append(delta: string): void {
    this.#arguments += delta;
    if (delta && !this.#isCustom) this.#emit({ type: `${ARGUMENTS.event}.delta`, ...this.#place, delta });
  }

  finish(status: ItemStatus): JsonObject {
    if (!this.#isCustom && !this.#arguments) this.append("{}");
    const { event, field } = this.#isCustom ? CUSTOM_INPUT : ARGUMENTS;
    const text = this.#isCustom ? customInputOf(this.#arguments) : this.#arguments;
    if (this.#isCustom) this.#emit({ type: `${event}.delta`, ...this.#place, delta: text });
    this.#emit({ type: `${event}.done`, ...this.#place, name: this.#item.name, [field]: text });
    const item = { ...this.#item, status, [field]: text };
    this.#emit({ type: "response.output_item.done", output_index: this.index, item });
    return item;
  }

  get #place(): JsonObject {
    return { item_id: this.#item.id, output_index: this.index };
  }
}

import { asArray, asNumber, asObject, asObjects, asString, isObject, type JsonObject, own } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import { MAX_ASSEMBLED_CHARS } from "../../openai-chat/inbound/assembler.ts";
import { channelOfEvent, hasParts, isTerminal, isToolCall, listOfEvent, type PartList, partOf } from "../events.ts";
import { gatewayItemId } from "../ids.ts";
import { textOfParts } from "../reasoning.ts";
import { repairItem } from "./repair.ts";

const EMPTY_ITEMS: Record<string, JsonObject> = {
  message: { role: "assistant", content: [] },
  reasoning: { summary: [], content: [] },
  function_call: { arguments: "" },
  custom_tool_call: { input: "" },
};

interface KnownItem {
  index: number;
  /** How the provider labels it, which need not be unique, stable or there at all. */
  providerIndex: unknown;
  providerId: unknown;
  /** The item as the caller first saw it. */
  opening: JsonObject;
  parts: Record<PartList["name"], number>;
  isFinished?: boolean;
  /** Kept, while there is room, in case the last event leaves its output empty. */
  finished?: JsonObject;
}

/**
 * The official SDK's stream helper raises unless each response, item and part is announced before it is used and then
 * keeps its id and place. This mends events in place until that holds.
 */
export class StreamRepair {
  readonly #context: AnswerContext;
  readonly #items: KnownItem[] = [];
  #response: JsonObject | undefined;
  #nextIndex = 0;
  #keptChars = 0;
  #missing: JsonObject[] = [];

  constructor(context: AnswerContext) {
    this.#context = context;
  }

  /** Returns the events that should have come before `event`. `size` is the length of its text. */
  repair(event: JsonObject, size: number): JsonObject[] {
    this.#missing = [];
    this.#repairResponse(event);
    if (isTerminal(event)) this.#repairOutput(asObject(event.response));
    else if (isObject(event.item)) this.#repairItem(event, event.item, size);
    else this.#repairPiece(event);
    return this.#missing.map((missing) => ({ ...missing, sequence_number: event.sequence_number }));
  }

  /** Where each item of the final output was in the stream. Some providers give them new ids there. */
  placesOf(output: JsonObject[]): number[] {
    const unclaimed = new Set(this.#items);
    const claim = (isSame: (known: KnownItem) => boolean): number | undefined => {
      const known = [...unclaimed].find(isSame);
      if (known) unclaimed.delete(known);
      return known?.index;
    };
    const byId = output.map(({ id, type }) => claim((known) => known.providerId === id && known.opening.type === type));
    return output.map(
      ({ type }, position) =>
        byId[position] ?? claim((known) => known.opening.type === type) ?? this.#nextIndex + position,
    );
  }

  #repairResponse(event: JsonObject): void {
    const { id, created, model } = this.#context;
    if (!this.#response) {
      const response = asObject(event.response);
      const head = { id: `resp_${id}`, object: "response", created_at: created, model, ...response };
      this.#response = event.type === "response.created" ? response : { ...head, status: "in_progress", output: [] };
      if (event.type !== "response.created") this.#announce({ type: "response.created", response: this.#response });
    }
    if (isObject(event.response)) this.#set(event.response, "id", this.#response.id);
  }

  #repairOutput(response: JsonObject): void {
    const output = asObjects(response.output);
    const places = this.placesOf(output);
    for (const [position, item] of output.entries()) {
      const index = places[position] as number;
      const known = this.#items.find((known) => known.index === index);
      if (known && (!known.isFinished || isToolCall(item))) this.#set(item, "id", known.opening.id);
      if (known && isToolCall(item)) this.#set(item, "call_id", known.opening.call_id);
      repairItem(item, index, true, this.#context);
    }
    const finished = this.#items.flatMap((known) => known.finished ?? []);
    if (output.length === 0 && finished.length > 0 && finished.length === this.#items.length) {
      this.#set(response, "output", finished);
    }
    // OpenRouter leaves this field empty, and the SDK trusts it over the output.
    if (typeof response.output_text !== "string") return;
    const messages = asObjects(response.output).filter((item) => item.type === "message");
    this.#set(response, "output_text", messages.map((message) => textOfParts(message.content)).join(""));
  }

  #repairItem(event: JsonObject, item: JsonObject, size: number): void {
    const isDone = event.type === "response.output_item.done";
    if (!isDone && event.type !== "response.output_item.added") return;
    const known = isDone ? this.#locate(event, item.id, item) : this.#open(event, item);
    this.#set(event, "output_index", known.index);
    this.#set(item, "id", known.opening.id);
    if (isToolCall(item)) this.#set(item, "call_id", known.opening.call_id);
    repairItem(item, known.index, isDone, this.#context);
    known.isFinished = isDone;
    this.#keptChars += size;
    if (isDone && this.#keptChars <= MAX_ASSEMBLED_CHARS) known.finished = item;
  }

  /** Mends an event about a part or a text. */
  #repairPiece(event: JsonObject): void {
    const channel = channelOfEvent(event);
    const list = channel && hasParts(channel) ? channel.list : listOfEvent(event);
    if (!channel && !list) return;
    const isReasoning = list?.name === "summary" || asObject(event.part).type === "reasoning_text";
    const type = channel?.itemType ?? (isReasoning ? "reasoning" : "message");
    const known = this.#locate(event, event.item_id, { id: event.item_id, type });
    this.#set(event, "output_index", known.index);
    this.#set(event, "item_id", known.opening.id);
    if (!list) return;

    const count = known.parts[list.name];
    const isAdding = event.type === `${list.event}.added`;
    const position = isAdding ? count : Math.min(asNumber(event[list.index]) ?? Math.max(0, count - 1), count);
    this.#set(event, list.index, position);
    if (position < count) return;
    known.parts[list.name]++;
    if (isAdding) return;
    const part = channel && hasParts(channel) ? partOf(channel, "") : event.part;
    const place = { item_id: event.item_id, output_index: known.index, [list.index]: position };
    this.#announce({ type: `${list.event}.added`, ...place, part });
  }

  /** The item that an event is about. One that was never announced is announced now, as an empty `item`. */
  #locate(event: JsonObject, id: unknown, item: JsonObject): KnownItem {
    const index = event.output_index;
    const alike = this.#items.filter((known) => known.opening.type === item.type);
    const known =
      alike.findLast((known) => known.providerId === id && known.providerIndex === index) ??
      alike.findLast((known) => Boolean(id) && known.providerId === id) ??
      alike.findLast((known) => !known.isFinished && (index === undefined ? !id : known.providerIndex === index));
    if (known) return known;

    const opened = this.#open(event, { ...item, ...own(EMPTY_ITEMS, String(item.type)) });
    this.#announce({ type: "response.output_item.added", output_index: opened.index, item: opened.opening });
    return opened;
  }

  #open({ output_index: providerIndex }: JsonObject, item: JsonObject): KnownItem {
    const isFree = Number.isSafeInteger(providerIndex) && !this.#items.some((known) => known.index === providerIndex);
    const index = isFree ? (providerIndex as number) : this.#nextIndex;
    this.#nextIndex = Math.max(this.#nextIndex, index + 1);
    const providerId = item.id;
    if (!asString(item.id) || this.#items.some((known) => known.opening.id === item.id)) {
      this.#set(item, "id", gatewayItemId("item", this.#context.id, index));
    }
    repairItem(item, index, false, this.#context);
    const parts = { content: asArray(item.content).length, summary: asArray(item.summary).length };
    const known = { index, providerIndex, providerId, opening: item, parts };
    this.#items.push(known);
    return known;
  }

  #set(holder: JsonObject, field: string, value: unknown): void {
    if (holder[field] === value) return;
    holder[field] = value;
    this.#context.note(`${field} added or corrected`);
  }

  #announce(event: JsonObject): void {
    this.#missing.push(event);
    this.#context.note(`${event.type} added`);
  }
}

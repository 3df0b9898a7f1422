import { asNumber, asObject, asString, asText, type JsonObject, tryParseJson } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { repairToolCall } from "./repair.ts";

/** Longer arguments are not kept, and are taken to be whole. */
const MAX_CHECKED_CHARS = 1_000_000;

interface KnownCall {
  index: number;
  providerIndex: number | undefined;
  id: string;
  /** Its arguments so far. */
  text: string;
  needsArguments: boolean;
}

/** Numbers one choice's streamed tool calls 0, 1, 2… with stable ids, however the provider labels its deltas. */
export class ToolCallNumbering {
  readonly #calls: KnownCall[] = [];
  readonly #newId: () => string;
  #argumentChars = 0;

  constructor(newId: () => string) {
    this.#newId = newId;
  }

  get count(): number {
    return this.#calls.length;
  }

  /** Whether any call's arguments stop in the middle of their JSON. */
  get areCutShort(): boolean {
    const isCut = ({ text }: KnownCall): boolean => text.trim() !== "" && tryParseJson(text) === undefined;
    return this.#argumentChars <= MAX_CHECKED_CHARS && this.#calls.some(isCut);
  }

  repair(delta: JsonObject, repaired: Note): void {
    const providerIndex = asNumber(delta.index);
    let call = this.#continuedBy(delta, providerIndex);
    if (call) {
      dropChangedIdentity(delta, call, repaired);
    } else {
      repairToolCall(delta, this.#newId(), repaired);
      call = {
        index: this.count,
        providerIndex,
        id: String(delta.id),
        text: "",
        needsArguments: delta.type === "function",
      };
      this.#calls.push(call);
    }
    if (delta.index !== call.index) {
      delta.index = call.index;
      repaired("tool call: index renumbered");
    }
    const piece = asText(asObject(delta.function).arguments || "");
    if (piece) call.needsArguments = false;
    this.#argumentChars += piece.length;
    if (this.#argumentChars <= MAX_CHECKED_CHARS) call.text += piece;
  }

  /** Deltas that give `{}` to each call that has had no arguments. */
  closingDeltas(): JsonObject[] {
    const empty = this.#calls.filter((call) => call.needsArguments);
    for (const call of empty) call.needsArguments = false;
    return empty.map(({ index }) => ({ index, function: { arguments: "{}" } }));
  }

  #continuedBy(delta: JsonObject, providerIndex: number | undefined): KnownCall | undefined {
    const id = asString(delta.id);
    const isNamed = Boolean(asObject(delta.function ?? delta.custom).name);
    const candidates = this.#calls.filter(
      (call) => providerIndex === undefined || call.providerIndex === providerIndex,
    );
    const sameId = candidates.findLast((call) => call.id === id);
    if (sameId) return sameId;
    // Some providers give every call the same index, or none: there, a name marks the start of the next call.
    return isNamed && (id || providerIndex === undefined) ? undefined : candidates.at(-1);
  }
}

function dropChangedIdentity(delta: JsonObject, call: KnownCall, repaired: Note): void {
  if (typeof delta.id === "string" && delta.id !== call.id) {
    delete delta.id;
    repaired("tool call: empty or changed id removed");
  }
  const fn = asObject(delta.function);
  if (fn.name === "") {
    delete fn.name;
    repaired("tool call: empty name removed");
  }
}

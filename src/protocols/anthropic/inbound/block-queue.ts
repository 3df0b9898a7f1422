import { GatewayError } from "../../../lib/errors.ts";
import { isObject, type JsonObject, tryParseJson } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { MAX_ASSEMBLED_CHARS } from "../../openai-chat/inbound/assembler.ts";
import { readArguments } from "../../translation/conversation.ts";
import type { CallPiece } from "./chat-answer.ts";

interface Block {
  type: "text" | "thinking" | "tool_use";
  id?: string;
  name?: string;
  isStarted?: boolean;
  /** What has arrived and is not yet sent. */
  held: string;
  /** The arguments of a call so far, sent or not. */
  arguments: string;
}

/**
 * Chat deltas may interleave, but Anthropic's blocks come one after another. The first block in the queue streams. A
 * later one waits only while that is a call whose arguments are incomplete.
 */
export class BlockQueue {
  /** The number of blocks that have been stopped, and so the index of the next. */
  index = 0;
  readonly #queue: Block[] = [];
  readonly #calls = new Map<number, Block>();
  readonly #sign: () => string;
  readonly #note: Note;
  #heldChars = 0;

  /** `sign` gives the signature of a thinking block that is about to stop. */
  constructor(sign: () => string, note: Note) {
    this.#sign = sign;
    this.#note = note;
  }

  get hasCalls(): boolean {
    return this.#calls.size > 0;
  }

  addText(type: "text" | "thinking", text: string): void {
    if (!text) return;
    const last = this.#queue.at(-1);
    this.#hold(last?.type === type ? last : this.#enqueue({ type }), text);
  }

  /** Returns the id of the call that `piece` belongs to. */
  addCall(piece: CallPiece): string {
    const block = this.#calls.get(piece.index) ?? this.#enqueue({ type: "tool_use", id: piece.id });
    this.#calls.set(piece.index, block);
    block.name ||= piece.name;
    if (this.#queue.includes(block)) {
      block.arguments += piece.arguments;
      this.#hold(block, piece.arguments);
    } else if (piece.arguments.trim()) {
      this.#note("dropped text that followed a tool call's complete arguments");
    }
    return block.id as string;
  }

  /** The events that can be sent now. With `isLast`, every block is sent and stopped. */
  drain(isLast: boolean): JsonObject[] {
    const events: JsonObject[] = [];
    for (let block = this.#queue[0]; block; block = this.#queue[0]) {
      if (isLast && block.type === "tool_use") this.#settleArguments(block);
      if (!isLast && !canStart(block)) break;
      this.#send(block, events);
      if (!isLast && (this.#queue.length === 1 || !isComplete(block))) break;
      this.#stop(block, events);
    }
    if (this.#heldChars > MAX_ASSEMBLED_CHARS) {
      const message = `The provider sent over ${MAX_ASSEMBLED_CHARS} characters without completing a tool call.`;
      throw new GatewayError(502, "response_too_large", message);
    }
    return events;
  }

  #enqueue(start: Pick<Block, "type" | "id">): Block {
    const block = { ...start, held: "", arguments: "" };
    this.#queue.push(block);
    return block;
  }

  #hold(block: Block, text: string): void {
    block.held += text;
    this.#heldChars += text.length;
  }

  #settleArguments(block: Block): void {
    if (!block.isStarted) block.held = readArguments(block.arguments, this.#note).arguments;
    else if (!isComplete(block)) this.#note("tool arguments that are not valid JSON were streamed as they came");
  }

  #send(block: Block, events: JsonObject[]): void {
    const { index } = this;
    if (!block.isStarted) events.push({ type: "content_block_start", index, content_block: emptyBlock(block) });
    if (block.held) events.push({ type: "content_block_delta", index, delta: deltaOf(block) });
    if (block.type !== "tool_use") this.#heldChars -= block.held.length;
    block.isStarted = true;
    block.held = "";
  }

  #stop(block: Block, events: JsonObject[]): void {
    const index = this.index++;
    if (block.type === "thinking") {
      events.push({ type: "content_block_delta", index, delta: { type: "signature_delta", signature: this.#sign() } });
    }
    events.push({ type: "content_block_stop", index });
    this.#heldChars -= block.arguments.length;
    block.arguments = "";
    this.#queue.shift();
  }
}

/** A call starts once it has a name, and arguments that begin as an object: others have to be wrapped in one. */
function canStart({ type, name, isStarted, held }: Block): boolean {
  return type !== "tool_use" || isStarted === true || (Boolean(name) && held.trimStart().startsWith("{"));
}

function isComplete({ type, arguments: text }: Block): boolean {
  return type !== "tool_use" || (text.trimEnd().endsWith("}") && isObject(tryParseJson(text)));
}

function emptyBlock({ type, id, name }: Block): JsonObject {
  if (type === "tool_use") return { type, id, name, input: {} };
  return type === "text" ? { type, text: "" } : { type, thinking: "", signature: "" };
}

function deltaOf({ type, held }: Block): JsonObject {
  return type === "tool_use"
    ? { type: "input_json_delta", partial_json: held }
    : { type: `${type}_delta`, [type]: held };
}

import { asString, type JsonObject } from "../../../lib/json.ts";
import { type ChatDelta, toolCallId } from "../../hub.ts";
import { MAX_ASSEMBLED_CHARS } from "../../openai-chat/inbound/assembler.ts";
import { detailsOfBlocks, isThinkingBlock } from "../thinking-blocks.ts";
import { argumentsOf } from "./response.ts";

interface OpenCall {
  index: number;
  /** The input that came with the block's start, which stands unless deltas follow. */
  initialArguments: string | undefined;
}

/** Turns the events of content blocks into chat deltas. `position` is a block's place in its message. */
export class BlockReader {
  callCount = 0;
  readonly #callId: string;
  readonly #calls = new Map<unknown, OpenCall>();
  readonly #thinking = new Map<unknown, JsonObject>();
  #thinkingChars = 0;

  constructor(callId: string) {
    this.#callId = callId;
  }

  start(position: unknown, block: JsonObject): ChatDelta[] {
    if (block.type === "text") return textDelta("content", block.text);
    if (isThinkingBlock(block)) {
      if (this.#keep(JSON.stringify(block))) this.#thinking.set(position, { ...block });
      return textDelta("reasoning_content", block.thinking);
    }
    if (block.type !== "tool_use") return [];
    const index = this.callCount++;
    this.#calls.set(position, { index, initialArguments: argumentsOf(block) });
    const id = asString(block.id) || toolCallId(this.#callId, index);
    const name = asString(block.name) ?? "";
    return [{ tool_calls: [{ index, id, type: "function", function: { name, arguments: "" } }] }];
  }

  add(position: unknown, delta: JsonObject): ChatDelta[] {
    switch (delta.type) {
      case "text_delta":
        return textDelta("content", delta.text);
      case "thinking_delta": {
        const block = this.#thinking.get(position);
        const text = asString(delta.thinking) ?? "";
        if (block && this.#keep(text)) block.thinking = `${block.thinking ?? ""}${text}`;
        return textDelta("reasoning_content", text);
      }
      case "signature_delta": {
        const block = this.#thinking.get(position);
        const signature = asString(delta.signature) ?? "";
        // Thinking that was too long to keep whole stays unsigned, and so is not replayed.
        if (block && this.#keep(signature)) block.signature = signature;
        return [];
      }
      case "input_json_delta": {
        const call = this.#calls.get(position);
        const text = asString(delta.partial_json);
        if (!call || !text) return [];
        call.initialArguments = undefined;
        return [argumentsDelta(call, text)];
      }
      default:
        return [];
    }
  }

  stop(position: unknown): ChatDelta[] {
    const call = this.#calls.get(position);
    this.#calls.delete(position);
    return call?.initialArguments ? [argumentsDelta(call, call.initialArguments)] : [];
  }

  /** Stops any call that is still open, and gives the reasoning details, which are sent once and whole. */
  end(): ChatDelta[] {
    const stops = [...this.#calls.keys()].flatMap((position) => this.stop(position));
    const reasoning_details = detailsOfBlocks([...this.#thinking.values()]);
    return reasoning_details.length > 0 ? [...stops, { reasoning_details }] : stops;
  }

  #keep(text: string): boolean {
    this.#thinkingChars += text.length;
    return this.#thinkingChars <= MAX_ASSEMBLED_CHARS;
  }
}

function textDelta(field: "content" | "reasoning_content", text: unknown): ChatDelta[] {
  return asString(text) ? [{ [field]: text }] : [];
}

function argumentsDelta({ index }: OpenCall, text: string): ChatDelta {
  return { tool_calls: [{ index, function: { arguments: text } }] };
}

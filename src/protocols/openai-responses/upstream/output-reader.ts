import { asArray, asObject, asString, type JsonObject } from "../../../lib/json.ts";
import type { ChatDelta, ToolCallDelta } from "../../hub.ts";
import { channelOfPart, isToolCall, PART_LISTS, type PartChannel } from "../events.ts";
import { detailOfItem } from "../reasoning.ts";

interface Call {
  /** Its number among the tool calls, which is not its place in the output. */
  index: number;
  isCustom: boolean;
  sentChars: number;
}

/**
 * Reads output items as chat deltas. A text may come in deltas, whole in any of three later events, or both: each
 * method gives only what has not been given yet. `at` is an item's place in the output.
 */
export class OutputReader {
  readonly #model: string;
  readonly #sentChars = new Map<string, number>();
  readonly #calls = new Map<number, Call>();
  readonly #details = new Map<number, JsonObject>();

  constructor(model: string) {
    this.#model = model;
  }

  get hasToolCalls(): boolean {
    return this.#calls.size > 0;
  }

  /** Opens a tool call, as soon as it has a name. */
  begin(at: number, item: JsonObject): ChatDelta[] {
    const name = asString(item.name);
    if (!isToolCall(item) || !name || this.#calls.has(at)) return [];
    const call = { index: this.#calls.size, isCustom: item.type === "custom_tool_call", sentChars: 0 };
    this.#calls.set(at, call);
    const body = call.isCustom
      ? { type: "custom", custom: { name, input: "" } }
      : { type: "function", function: { name, arguments: "" } };
    return [{ tool_calls: [{ index: call.index, id: item.call_id, ...body } as ToolCallDelta] }];
  }

  text(at: number, channel: PartChannel, position: unknown, text: unknown, isWhole: boolean): ChatDelta[] {
    const key = `${at}.${channel.list.name}.${position}`;
    const sent = this.#sentChars.get(key) ?? 0;
    const fresh = (asString(text) ?? "").slice(isWhole ? sent : 0);
    if (!fresh) return [];
    this.#sentChars.set(key, sent + fresh.length);
    return [{ [channel.chatField]: fresh }];
  }

  arguments(at: number, text: unknown, isWhole: boolean): ChatDelta[] {
    const call = this.#calls.get(at);
    const fresh = (asString(text) ?? "").slice(isWhole ? call?.sentChars : 0);
    if (!call || !fresh) return [];
    call.sentChars += fresh.length;
    const body = call.isCustom ? { custom: { input: fresh } } : { function: { arguments: fresh } };
    return [{ tool_calls: [{ index: call.index, ...body } as ToolCallDelta] }];
  }

  /** Reads a finished item. */
  item(at: number, item: JsonObject): ChatDelta[] {
    if (isToolCall(item)) return [...this.begin(at, item), ...this.arguments(at, item.arguments ?? item.input, true)];
    const detail = item.type === "reasoning" && detailOfItem(item);
    if (detail && (detail.data || !this.#details.get(at)?.data)) this.#details.set(at, detail);
    return PART_LISTS.flatMap((list) =>
      asArray(item[list.name]).flatMap((part, position) => {
        const channel = channelOfPart(item.type, list, part);
        return channel ? this.text(at, channel, position, asObject(part)[channel.field], true) : [];
      }),
    );
  }

  /** What is left once the answer is whole: `{}` for calls with no arguments, and the reasoning to replay. */
  end(): ChatDelta[] {
    const empty = [...this.#calls].filter(([, call]) => !call.isCustom && call.sentChars === 0);
    const details = [...this.#details]
      .sort(([a], [b]) => a - b)
      .map(([, detail], index) => ({ ...detail, index, model: this.#model }));
    return [
      ...empty.flatMap(([at]) => this.arguments(at, "{}", false)),
      ...(details.length > 0 ? [{ reasoning_details: details }] : []),
    ];
  }
}

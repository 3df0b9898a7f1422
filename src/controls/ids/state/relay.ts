import { asObjects, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../../protocols/adapter.ts";
import { isToolCall } from "../../../protocols/openai-responses/events.ts";
import { isBareReasoning } from "./items.ts";
import type { Recalled } from "./recall.ts";

/** An expanded request as a Responses provider is to get it: ids for what it keeps itself, and the rest spelled out. */
export function forProvider(body: JsonObject, { items, previous }: Recalled, name: string, note: Note): JsonObject {
  const input = asObjects(body.input);
  // A hook has rearranged the conversation, so the provider's copy is no longer what is meant.
  if (input.length !== items.length || input.some((item, at) => item.id !== items[at]?.item.id)) return body;

  const continued = previous?.entry.data.isHeld && previous.entry.provider === name ? previous : undefined;
  const fitted = input.flatMap((item, at) => {
    const { by, isHeld, reference } = items[at] as Recalled["items"][number];
    if (at < (continued?.length ?? 0)) return [];
    if (by === undefined) return item;
    if (by === name && isHeld) return reference ?? item;
    if (item.type !== "reasoning") return item.role || isToolCall(item) ? { ...item, id: undefined } : item;
    if (by === name && !isBareReasoning(item)) return item;
    note("dropped reasoning that cannot be replayed");
    return [];
  });
  return { ...body, input: fitted, previous_response_id: continued?.entry.id ?? body.previous_response_id };
}

// The items of a Responses conversation, and what they refer to.

import { asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import { isGatewayItemId } from "../../../protocols/openai-responses/ids.ts";

export interface KeptItem {
  item: JsonObject;
  /** The Responses provider that wrote it. Absent for the caller's items, and for those of a translated answer. */
  by?: string;
  /** Whether that provider keeps it too. */
  isHeld?: boolean;
}

export function itemsOf(input: unknown): JsonObject[] {
  return typeof input === "string" ? [{ role: "user", content: input }] : asObjects(input);
}

/** The id that an item stands for, if it is only a reference. Its `type` may be left out. */
export function referenceOf({ type, id, role }: JsonObject): string | undefined {
  return type === "item_reference" || (!type && !role) ? asString(id) : undefined;
}

/** Reasoning that comes without its content, which its provider then looks up by id. */
export function isBareReasoning({ type, id, encrypted_content, content }: JsonObject): boolean {
  const hasContent = Boolean(encrypted_content) || asObjects(content).length > 0;
  return type === "reasoning" && typeof id === "string" && !hasContent && !isGatewayItemId(id);
}

/** The id of a translated answer's item names its response, so such an item needs no entry of its own. */
export function responseNamedBy(itemId: string): string | undefined {
  const callId = /^(?!item_)[a-z]+_waybill_(\w+)_\d+$/.exec(itemId)?.[1];
  return callId && `resp_${callId}`;
}

export function isModelsItem({ role, type }: JsonObject): boolean {
  return role === "assistant" || /^reasoning$|_call$|^item_reference$/.test(String(type));
}

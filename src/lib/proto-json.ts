// Google's APIs read JSON by Protocol Buffers' rules, which allow several spellings of one request.
import { asNumber, asObject, type JsonObject } from "./json.ts";

export function camelCase(name: string): string {
  return name.replace(/_([a-z])/g, (_match, letter: string) => letter.toUpperCase());
}

/** An object's own members under their `camelCase` names, without those that are null. */
export function camelFields(value: unknown): JsonObject {
  const members = Object.entries(asObject(value)).filter(([, member]) => member !== null && member !== undefined);
  return Object.fromEntries(members.map(([name, member]) => [camelCase(name), member]));
}

/** A list of one may be written as its item. */
export function repeated(value: unknown): unknown[] {
  return Array.isArray(value) ? value : value === null || value === undefined ? [] : [value];
}

/** A number may be written as a string. Anything else is returned as it is. */
export function numeric(value: unknown): unknown {
  return (typeof value === "string" && value.trim() !== "" ? asNumber(Number(value)) : undefined) ?? value;
}

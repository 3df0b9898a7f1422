import type { JsonObject } from "../../../lib/json.ts";
import { hasCacheMarks, withLastMarked, withTurnsMarked } from "../../translation/cache-marks.ts";

/** For Claude behind chat completions, where only text parts take a mark. */
export function withCacheMarks(body: JsonObject): JsonObject {
  const messages = withTurnsMarked(body.messages as JsonObject[], isText);
  const last = messages.findIndex(({ role }) => role !== "system" && role !== "developer") - 1;
  const system = messages[last];
  if (system && !hasCacheMarks(system)) messages[last] = { ...system, content: withLastMarked(system.content, isText) };
  return { ...body, messages };
}

function isText({ type, text }: JsonObject): boolean {
  return type === "text" && Boolean(text);
}

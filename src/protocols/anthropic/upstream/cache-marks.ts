import type { JsonObject } from "../../../lib/json.ts";
import { inBlocks, withLastMarked, withTurnsMarked } from "../../translation/cache-marks.ts";

/** The mark on the system prompt serves other conversations that begin alike. */
export function withCacheMarks(body: JsonObject): JsonObject {
  const system = withLastMarked(inBlocks({ content: body.system }).content);
  return { ...body, system, messages: withTurnsMarked(body.messages as JsonObject[]) };
}

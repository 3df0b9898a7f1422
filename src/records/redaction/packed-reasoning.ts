// The gateway hands a provider's reasoning to callers as base64, in which no finder would see a secret.
import { Buffer } from "node:buffer";
import { tryParseJson } from "../../lib/json.ts";

/** Comes before the base64, for Anthropic and Responses callers. */
export const PACKED_PREFIX = "waybill.1.";
/** Is the first nine bytes within it, for Gemini callers. At that length, its base64 does not depend on what follows. */
export const SIGNATURE_MARK = "waybill.1";

const PACKS = [
  { prefix: PACKED_PREFIX, encoding: "base64url" },
  { prefix: btoa(SIGNATURE_MARK), encoding: "base64" },
] as const;
const WORD_FIELDS = ["text", "summary"];

/** If `value` is a pack, the same with its words masked. Otherwise, or if they hold nothing to mask, `value` itself. */
export function maskPackedReasoning(value: string, mask: (words: string) => string): string {
  const pack = PACKS.find(({ prefix }) => value.startsWith(prefix));
  if (!pack) return value;
  const packed = tryParseJson(Buffer.from(value.slice(pack.prefix.length), "base64").toString());
  let isChanged = false;
  try {
    const json = JSON.stringify(packed, (name, member: unknown) => {
      const masked = typeof member === "string" && WORD_FIELDS.includes(name) ? mask(member) : member;
      isChanged ||= masked !== member;
      return masked;
    });
    return isChanged ? pack.prefix + Buffer.from(json).toString(pack.encoding) : value;
  } catch {
    // Nested too deeply to be one of the gateway's.
    return value;
  }
}

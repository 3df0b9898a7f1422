// Where in a request personal data may be masked, in any of the callers' protocols.
import type { PersonalDataKind } from "../../config/guardrails.ts";
import { isObject, type JsonObject, mapKeepingIdentity } from "../../lib/json.ts";
import { FieldMasks } from "../json-text.ts";
import { Masker, type PersonalDataCounts } from "./masker.ts";

const PROMPT_FIELDS = [
  ...["messages", "input", "system", "instructions", "prompt", "prediction"],
  ...["suffix", "query", "documents", "texts"],
  // Gemini's
  ...["contents", "content", "requests", "title", "systemInstruction", "system_instruction"],
  ...["generateContentRequest", "generate_content_request", "embedContentConfig", "embed_content_config"],
];
/** These say who calls, and go to the provider too. */
const CALLER_FIELDS = ["user", "safety_identifier", "prompt_cache_key", "metadata", "labels"];
/** Identifiers, media and signed or sealed content, all of which a change would break. */
const UNTOUCHED =
  /^(?:id|\w+_id|type|role|\w*[sS]ignature|thinking|thinking_blocks|reasoning_details|encrypted_\w+|extra_content|(?:image|video|audio|file)_url|input_audio|audio|(?:file|inline)(?:_d|D)ata)$/;
/** Parts that are media or are sealed as a whole. */
const UNTOUCHED_TYPE = /^(?:base64|url|redacted_thinking|image_generation_call|web_search_result(?:_location)?)$/;
const MEDIA_PART = /^input_(?:image|file)$/;
/** Within these the names are the user's own, so none of them is special. */
const USER_DATA = ["input", "arguments", "variables", "metadata", "args", "response"];
const MAX_DEPTH = 200;

/**
 * Replaces personal data in a request with placeholders such as `[EMAIL]`, which a `numberKey` makes numbered. What
 * becomes of a string depends only on it and its field. The rest keeps its identity.
 */
export function maskPersonalData(
  body: JsonObject,
  kinds: readonly PersonalDataKind[],
  numberKey?: string,
): { body: JsonObject; counts: PersonalDataCounts } {
  const masker = new Masker(kinds, numberKey);

  const walk = (value: unknown, name: string, depth: number, isUserData: boolean): unknown => {
    if (typeof value === "string") return masker.mask(value, name);
    if (depth > MAX_DEPTH || value === null) return value;
    if (Array.isArray(value)) return mapKeepingIdentity(value, (item) => walk(item, name, depth + 1, isUserData));
    if (!isObject(value)) {
      const digits = JSON.stringify(value) ?? "";
      const masked = /^\d{7,}$/.test(digits) ? masker.mask(digits, name) : digits;
      return masked === digits ? value : masked;
    }
    if (typeof value.type === "string" && (isUserData ? MEDIA_PART : UNTOUCHED_TYPE).test(value.type)) return value;
    const fieldMasks = new FieldMasks();
    return mapMembers(value, (field, member) => {
      if (!isUserData)
        return [field, UNTOUCHED.test(field) ? member : walk(member, field, depth + 1, USER_DATA.includes(field))];
      const masked = masker.mask(field, "");
      return [masked === field ? field : masked + fieldMasks.suffixFor(masked), walk(member, field, depth + 1, true)];
    });
  };

  const masked = mapMembers(body, (field, member) => {
    const isCaller = CALLER_FIELDS.includes(field);
    return [field, isCaller || PROMPT_FIELDS.includes(field) ? walk(member, "", 0, isCaller) : member];
  });
  return { body: masked, counts: masker.counts };
}

function mapMembers(object: JsonObject, change: (field: string, member: unknown) => [string, unknown]): JsonObject {
  const before = Object.entries(object);
  const after = before.map(([field, member]) => change(field, member));
  const isSame = after.every(([field, member], index) => field === before[index]?.[0] && member === object[field]);
  return isSame ? object : Object.fromEntries(after);
}

import { PERSONAL_DATA_KINDS, type PersonalDataKind } from "../config/guardrails.ts";
import { isObject, type JsonObject, mapKeepingIdentity, tryParseJson } from "../lib/json.ts";
import { isInlineFile } from "./media.ts";

/** A match starts where `notAfter` does not precede it, or after an escape such as `\n` in JSON text, but not within one. */
function pattern(notAfter: string, body: string): RegExp {
  return new RegExp(String.raw`(?:(?<!${notAfter})(?!(?<=\\)[nrt])|(?<=\\[nrt]))(?:${body})`, "gi");
}

// Every repetition is bounded, so a scan is linear.
const MAILBOX = String.raw`[\w.%+\u00c0-\u024f-]`;
/** Text copied from a page or a PDF often has no-break spaces. */
const CARD_GAP = String.raw`[ \u00a0\u202f-]`;
const NUMBER_END = String.raw`(?![\w-]|\.\d)`;
const PATTERNS: Record<PersonalDataKind, RegExp> = {
  email: pattern(MAILBOX, String.raw`${MAILBOX}{1,64}@(?:[a-z\d\u00c0-\u024f-]{1,63}\.){1,8}[a-z]{2,24}(?![a-z\d])`),
  card: pattern(
    String.raw`[\w-]|\d\.`,
    String.raw`(?:[3-6]\d|2[2-7])\d\d(?:\d{10,15}|(${CARD_GAP})\d{4}\1\d{4}\1\d{4}|(${CARD_GAP})\d{6}\2\d{4,5})${NUMBER_END}`,
  ),
  phone: pattern(
    String.raw`[\w+-]|\d\.`,
    String.raw`(?:\+[1-9](?:[ .()-]{0,2}\d){7,14}|(?:1[ .-])?(?:\(\d{3}\) ?|\d{3}[.-])\d{3}[.-]\d{4})${NUMBER_END}`,
  ),
};
const PROMPT_FIELDS = ["messages", "input", "system", "instructions", "prompt", "prediction"];
/** Identifiers, media and signed reasoning, all of which a change would break. */
const UNTOUCHED =
  /^(id|\w+_id|type|role|signature|thinking|reasoning_details|encrypted_content|extra_content|image_url|input_audio|file_data)$/;
const MAX_DEPTH = 200;

export type PersonalDataCounts = Partial<Record<PersonalDataKind, number>>;

/** Replaces personal data in a request's prompt with `[EMAIL]`, `[CARD]` or `[PHONE]`. The rest keeps its identity. */
export function maskPersonalData(
  body: JsonObject,
  kinds: PersonalDataKind[],
): { body: JsonObject; counts: PersonalDataCounts } {
  const counts: PersonalDataCounts = {};
  const wanted = PERSONAL_DATA_KINDS.filter((kind) => kinds.includes(kind));
  const maskText = (text: string): string =>
    wanted.reduce(
      (masked, kind) =>
        masked.replace(PATTERNS[kind], (found) => {
          if (kind === "card" && !passesLuhn(found)) return found;
          counts[kind] = (counts[kind] ?? 0) + 1;
          return `[${kind.toUpperCase()}]`;
        }),
      text,
    );

  /** Inside a tool's arguments the field names are the user's, so none of them is special. */
  const walk = (value: unknown, name: string, depth: number, isArgument: boolean): unknown => {
    if (typeof value === "string") {
      if (isInlineFile(value)) return value;
      // A tool's arguments have to stay valid JSON.
      const parsed = name === "arguments" ? tryParseJson(value) : undefined;
      if (!isObject(parsed)) return maskText(value);
      const masked = walk(parsed, "", depth + 1, true);
      return masked === parsed ? value : JSON.stringify(masked);
    }
    if (depth > MAX_DEPTH || value === null) return value;
    if (Array.isArray(value)) return mapKeepingIdentity(value, (item) => walk(item, name, depth + 1, isArgument));
    if (!isObject(value)) {
      const digits = JSON.stringify(value) ?? "";
      const masked = digits.length >= 14 ? maskText(digits) : digits;
      return masked === digits ? value : masked;
    }
    if (value.type === "base64" && !isArgument) return value;
    return mapMembers(value, (member, field) =>
      UNTOUCHED.test(field) && !isArgument ? member : walk(member, field, depth + 1, isArgument || field === "input"),
    );
  };
  const masked = mapMembers(body, (member, field) =>
    PROMPT_FIELDS.includes(field) ? walk(member, "", 0, false) : member,
  );
  return { body: masked, counts };
}

function mapMembers(object: JsonObject, change: (member: unknown, field: string) => unknown): JsonObject {
  const entries = Object.entries(object).map(([field, member]) => [field, change(member, field)] as const);
  return entries.every(([field, member]) => member === object[field]) ? object : Object.fromEntries(entries);
}

function passesLuhn(number: string): boolean {
  const digits = [...number.replace(/\D/g, "")].reverse().map(Number);
  const sum = digits.reduce((total, digit, index) => total + (index % 2 === 0 ? digit : (digit * 2) % 9 || digit), 0);
  return sum % 10 === 0;
}

// What a field's name says about its value, alike for a body's own fields and for JSON that is held in a string.
import type { Meaning, SensitiveNames } from "./field-names.ts";
import { secretsIn } from "./named-values.ts";
import type { Span } from "./spans.ts";
import { isSecretValue } from "./values.ts";
import { DESCRIPTORS } from "./vocabulary.ts";
import { wordsOf } from "./words.ts";

/** Absent where nothing on the way to a value marks it as a secret. */
export type FieldMeaning = Meaning | undefined;

const VALUE_FIELD = /^(?:value|Value|ParameterValue|default|defaultValue)$/;
const SCHEMA_FIELD = /^(?:properties|\$defs|definitions|\$ref|enum|examples?|integrity|resolved)$/;

/** The meaning of the member `field`, in an object that has the meaning `outer` and calls itself `label`. */
export function meaningOfMember(
  names: SensitiveNames,
  outer: FieldMeaning,
  field: string,
  label: string,
): FieldMeaning {
  if (outer?.kind === "listed") return outer;
  const own = names.meaningOf(field);
  if (own || (!outer && !label)) return own;
  if (VALUE_FIELD.test(field)) return (label ? names.meaningOf(label) : undefined) ?? outer;
  // What is kept under `secrets` or `credentials` may have any name.
  if (!outer?.isCertain || SCHEMA_FIELD.test(field) || DESCRIPTORS.has(wordsOf(field.slice(-64)).at(-1) ?? ""))
    return undefined;
  return { ...outer, needs: outer.needs === "random" ? "random" : "mixed", isCertain: false };
}

/** In a command's arguments, a flag names the item after it. */
export function meaningOfItem(names: SensitiveNames, outer: FieldMeaning, previous: string): FieldMeaning {
  return outer ?? (previous.startsWith("--") && /^[\w-]+$/.test(previous) ? names.meaningOf(previous) : undefined);
}

/** The parts of a field's string that are secret because of its name. */
export function secretsInField(text: string, meaning: Meaning): Span[] {
  return text.startsWith("--") ? [] : secretsIn(text, meaning, "data");
}

export function isSecretNumber(digits: string, meaning: FieldMeaning): boolean {
  return meaning !== undefined && isSecretValue(digits, meaning);
}

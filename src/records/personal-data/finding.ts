import type { PersonalDataKind } from "../../config/guardrails.ts";

export interface Finding {
  kind: PersonalDataKind;
  start: number;
  end: number;
  /** The same however the data was spelled. */
  identity: string;
}

const LABEL_LENGTH = 40;

/** What the text calls the value at `start`: the words before it on its line, or else its field's name. */
export function labelOf(text: string, start: number, field: string): string {
  const before = text.slice(Math.max(0, start - LABEL_LENGTH), start);
  return start === 0 ? field.slice(-LABEL_LENGTH) : before.slice(before.lastIndexOf("\n") + 1);
}

/** Whether `at` follows an escape such as `\n` or `%20`, whose last character is no part of a word. */
export function followsEscape(text: string, at: number): boolean {
  return /(?:\\[nrt]|%(?:20|22|2C|3[ACD]))$/i.test(text.slice(Math.max(0, at - 3), at));
}

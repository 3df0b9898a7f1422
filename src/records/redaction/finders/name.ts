import type { Meaning } from "../field-names.ts";
import type { Span } from "../spans.ts";

/**
 * A telling name in a text. A finder that is given one returns where the scan may go on, or undefined if no value is
 * joined to the name in its way.
 */
export interface Name extends Span {
  text: string;
  meaning: Meaning;
}

/** A harmless value may hold the next name, as in `credentials: password=…`. A long one is not read twice. */
const MAX_REREAD_LENGTH = 128;

export function passed(name: Name, value: Span, isSecret: boolean): number {
  return isSecret || value.end - value.start > MAX_REREAD_LENGTH ? value.end : name.end;
}

// Reads JSON that is held in a string, such as a tool's arguments, without rebuilding it: only what is masked changes,
// and no mask reaches past its own string or number. JSON that is cut short is read as far as it goes.
import { maskSpans, type Span } from "./redaction/spans.ts";

/** Finds what to mask in each part of a document. `Place` is whatever it needs to know about where a value stands. */
export interface JsonReader<Place> {
  /** The place of the member `field`. `label` is the object's `name` or `key`, if that came first. */
  member(place: Place, field: string, label: string): Place;
  /** The place of a list's item. `previous` is the item before it, if that is a string. */
  item(place: Place, previous: string): Place;
  /** `place` is absent for a member's name. */
  string(text: string, place: Place | undefined): Span[];
  /** The mask for a number, if it needs one. */
  number(digits: string, place: Place): string | undefined;
}

interface Frame<Place> {
  place: Place;
  isObject: boolean;
  /** An object's label, or a list's previous item. */
  label: string;
  field: string;
  maskedFields?: FieldMasks;
}

/** The members whose value names the object, as in `{ "name": "DB_PASSWORD", "value": "…" }`. */
export const LABEL_FIELDS = ["name", "key", "Name", "Key", "ParameterKey"];
const SCALAR = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
const MAX_DEPTH = 1000;
const BACKSLASH = 92;

/** Keeps apart the names of an object that are masked alike, so that no member is lost. */
export class FieldMasks {
  readonly #counts = new Map<string, number>();

  /** What has to follow `masked` to make it unique. */
  suffixFor(masked: string): string {
    const count = (this.#counts.get(masked) ?? 0) + 1;
    this.#counts.set(masked, count);
    return count === 1 ? "" : ` ${count}`;
  }
}

/**
 * Reads `text` as JSON where it is JSON: as a whole, or each object within it. `prose` is called for the stretches
 * between. Adds to `spans` in no particular order.
 */
export function readMixedText<Place>(
  text: string,
  root: Place,
  reader: JsonReader<Place>,
  spans: Span[],
  prose: (from: number, to: number) => void,
): void {
  const first = skipBlanks(text, 0);
  const kept = spans.length;
  if (text[first] === "[" || text[first] === '"') {
    const { end, isValid } = readValue(text, first, root, reader, spans);
    // An opening quote alone does not make a text JSON.
    if (isValid && skipBlanks(text, end) === text.length && (text[first] === "[" || endOfString(text, first) > 0))
      return;
    spans.length = kept;
  }
  let from = 0;
  for (let at = text.indexOf("{"); at !== -1; at = text.indexOf("{", at)) {
    const inside = skipBlanks(text, at + 1);
    if (text[inside] !== '"') {
      at = inside;
      continue;
    }
    const count = spans.length;
    const { end, isValid } = readValue(text, at, root, reader, spans);
    if (isValid) {
      if (at > from) prose(from, at);
      from = end;
    } else spans.length = count;
    at = end;
  }
  if (from < text.length) prose(from, text.length);
}

/** A quick test that nearly all short texts fail. */
export function mayHoldJson(text: string): boolean {
  return text.includes('"') || text[skipBlanks(text, 0)] === "[";
}

function skipBlanks(text: string, from: number): number {
  let at = from;
  while (at < text.length && text.charCodeAt(at) <= 32) at++;
  return at;
}

/** The place of the closing quote, or -1. */
function endOfString(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at;
  }
  return -1;
}

function decode(raw: string, isCut: boolean): string | undefined {
  if (!raw.includes("\\")) return raw.includes("\n") ? undefined : raw;
  try {
    return JSON.parse(`"${raw}"`);
  } catch {
    // The cut may have fallen within an escape.
    const last = raw.lastIndexOf("\\");
    return isCut && raw.length - last < 6 ? decode(raw.slice(0, last), false) : undefined;
  }
}

/** Reads one value, and says where it ended or stopped being JSON. */
function readValue<Place>(
  text: string,
  start: number,
  root: Place,
  reader: JsonReader<Place>,
  spans: Span[],
): { end: number; isValid: boolean } {
  const frames: Frame<Place>[] = [];
  let frame: Frame<Place> | undefined;
  let place = root;
  let expected: "value" | "field" | "colon" | "comma" = "value";
  let at = start;
  do {
    const char = text[at];
    if (char === '"' && (expected === "value" || expected === "field")) {
      const closing = endOfString(text, at);
      const end = closing === -1 ? text.length : closing;
      const value = decode(text.slice(at + 1, end), closing === -1);
      if (value === undefined) return { end: at + 1, isValid: false };
      const isField: boolean = expected === "field";
      const found = reader.string(value, isField ? undefined : place);
      if (found.length > 0) addSpans(text, at + 1, found, spans);
      if (frame && isField) {
        if (found.length > 0) {
          frame.maskedFields ??= new FieldMasks();
          spans.push({ start: end, end, mask: frame.maskedFields.suffixFor(maskSpans(value, found)) });
        }
        frame.field = value;
        place = reader.member(frame.place, value, frame.label);
      } else if (frame && (!frame.isObject || LABEL_FIELDS.includes(frame.field))) frame.label = value;
      expected = isField ? "colon" : "comma";
      at = end;
    } else if (char === ":" && expected === "colon") expected = "value";
    else if (char === "," && expected === "comma" && frame) {
      expected = frame.isObject ? "field" : "value";
      if (!frame.isObject) {
        place = reader.item(frame.place, frame.label);
        frame.label = "";
      }
    } else if ((char === "{" || char === "[") && expected === "value" && frames.length < MAX_DEPTH) {
      frame = { place, isObject: char === "{", label: "", field: "" };
      frames.push(frame);
      expected = frame.isObject ? "field" : "value";
      if (!frame.isObject) place = reader.item(place, "");
    } else if (frame && char === (frame.isObject ? "}" : "]") && expected !== "colon") {
      frames.pop();
      frame = frames.at(-1);
      expected = "comma";
    } else {
      SCALAR.lastIndex = at;
      if (expected !== "value" || !SCALAR.test(text)) return { end: at, isValid: false };
      const end = SCALAR.lastIndex;
      const mask = (char as string) <= "9" ? reader.number(text.slice(at, end), place) : undefined;
      if (mask) spans.push({ start: at, end, mask: `"${mask}"` });
      expected = "comma";
      at = end - 1;
    }
    at = frame ? skipBlanks(text, at + 1) : at + 1;
  } while (frame && at < text.length);
  return { end: Math.min(at, text.length), isValid: true };
}

/** Turns places in a string's value, which are in order, into places in its JSON text that begins at `start`. */
function addSpans(text: string, start: number, found: Span[], spans: Span[]): void {
  let raw = start;
  let decoded = 0;
  const advanceTo = (place: number): number => {
    for (; decoded < place; decoded++) raw += text.charCodeAt(raw) !== BACKSLASH ? 1 : text[raw + 1] === "u" ? 6 : 2;
    return raw;
  };
  for (const span of found) {
    const mask = span.mask === undefined ? undefined : JSON.stringify(span.mask).slice(1, -1);
    spans.push({ start: advanceTo(span.start), end: advanceTo(span.end), mask });
  }
}

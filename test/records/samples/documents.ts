// Arbitrary JSON for the properties of masking.
import * as fc from "fast-check";
import { expect } from "vitest";
import { isObject, tryParseJson } from "../../../src/lib/json.ts";

/** Objects whose strings are made of `texts`, whole or cut anywhere, or are such objects as JSON again. */
export function jsonOf(texts: string[], names: string[]): fc.Arbitrary<unknown> {
  const piece = fc.oneof(
    fc.constantFrom(...texts),
    fc.tuple(fc.constantFrom(...texts), fc.nat(60)).map(([text, length]) => text.slice(0, length)),
    fc.constantFrom('"', "'", "\\", "\n", "}", ","),
  );
  const text = fc.array(piece, { maxLength: 3 }).map((pieces) => `> ${pieces.join("")}`);
  const name = fc.oneof(fc.constantFrom(...names), text);
  return fc.letrec((self) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.constantFrom(null, true, -1.5, 123456, 4111111111111111),
      fc.array(self("value"), { maxLength: 3 }),
      self("object"),
      self("object").map((object) => JSON.stringify(object)),
    ),
    object: fc.dictionary(name, self("value"), { minKeys: 1, maxKeys: 4, noNullPrototype: true }),
  })).object;
}

/** The same members and items in the same order. Only a string's text may differ, or a number become a mask. */
export function expectSameStructure(masked: unknown, original: unknown): void {
  if (Array.isArray(original) || isObject(original)) {
    expect([typeof masked, Array.isArray(masked)]).toEqual(["object", Array.isArray(original)]);
    const [after, before] = [Object.values(masked as object), Object.values(original)];
    expect(after).toHaveLength(before.length);
    for (const [index, value] of before.entries()) expectSameStructure(after[index], value);
  } else if (masked !== original && !/^\[[A-Z]+\]$/.test(String(masked))) {
    expect([typeof masked, typeof original]).toEqual(["string", "string"]);
    const inner = tryParseJson(original as string);
    if (isObject(inner)) expectSameStructure(JSON.parse(masked as string), inner);
  }
}

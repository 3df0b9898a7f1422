import { expect, test } from "vitest";
import { lossesOf, shapeOf } from "./losses.ts";
import { schemaLosses } from "./surface/schemas.ts";

const record = { id: "a", cost: null, tags: ["x"], stages: [{ stage: "auth", duration: 1 }] };

test("a field may be added at any depth", () => {
  const grown = { ...record, conversation: {}, stages: [{ stage: "auth", duration: 1, more: true }] };
  expect(lossesOf(record, grown)).toEqual([]);
});

test.each([
  [{ id: "b" }, ' › id: was "a", is "b"'],
  [{ cost: undefined }, " › cost: was null, is gone"],
  [{ cost: 0 }, " › cost: was null, is 0"],
  [{ tags: ["x", "x"] }, " › tags: had 1 items, has 2"],
  [{ stages: [{ stage: "auth", duration: "1" }] }, ' › stages › 0 › duration: was 1, is "1"'],
])("%j is a loss", (change, loss) => {
  expect(lossesOf(record, { ...record, ...change })).toEqual([loss]);
});

test("a shape allows new values and stages, but not a new type", () => {
  const staged = { ...record, id: "b", stages: [{ stage: "first" }, { stage: "auth", duration: 2 }] };
  expect(lossesOf(shapeOf(record), shapeOf(staged))).toEqual([]);
  expect(lossesOf(shapeOf(record), shapeOf({ ...record, id: 1 }))).toEqual([' › id: was "string", is "number"']);
});

test("a schema may accept more, but not less", () => {
  const properties = { mode: { enum: ["a", "b"], default: "a" }, size: { type: "integer", maximum: 10 } };
  const lossesWith = (changes: object, required: string[] = []): string[] =>
    schemaLosses({ x: { properties } }, { x: { properties: { ...properties, ...changes }, required } });

  const wider = { mode: { enum: ["a", "b", "c"], default: "a" }, size: { type: "integer", maximum: 11 } };
  expect(lossesWith({ ...wider, more: { properties: { inner: {} }, required: ["inner"] } })).toEqual([]);
  expect(lossesWith({ mode: { enum: ["b"], default: "b" } })).toEqual([
    'No longer: x.mode takes "a"',
    'No longer: x.mode defaults to "a"',
  ]);
  expect(lossesWith({ size: { type: "integer", maximum: 9 } })).toEqual(["Narrower: x.size maximum"]);
  expect(lossesWith({ more: {} }, ["more"])).toEqual(["Now required: x.more"]);
});

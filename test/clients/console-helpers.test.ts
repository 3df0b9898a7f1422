import * as fc from "fast-check";
import { expect, test } from "vitest";
import { usd } from "../../src/clients/console/lib/format.ts";
import { diffJson } from "../../src/clients/console/request/diff.ts";
import { answerOf, promptOf } from "../../src/records/conversations/read.ts";

const NAMES = ["role", "type", "content", "text", "message", "tool_calls", "function", "source", "output", "summary"];
const WORDS = ["user", "assistant", "tool", "text", "image", "tool_use", "tool_result", "reasoning", "function_call"];

const { value: nearlyMessages } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(null, 1, true, "", ...WORDS),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(fc.constantFrom(...NAMES), tie("value")),
  ),
}));

test("any stored body reads as a conversation", async () => {
  const field = fc.constantFrom("messages", "input", "system", "choices", "output", "content");
  await fc.assert(
    fc.property(field, nearlyMessages, (name, value) => {
      for (const { role, parts } of [...promptOf({ [name]: value }), ...answerOf({ [name]: value })]) {
        expect(role).toBeTypeOf("string");
        for (const part of parts) if ("text" in part) expect(part.text).toBeTypeOf("string");
      }
    }),
    { numRuns: 500 },
  );
});

test("a diff holds the whole of both sides, in order", async () => {
  const list = fc.array(fc.integer({ min: 0, max: 4 }), { maxLength: 30 });
  await fc.assert(
    fc.property(list, list, (before, after) => {
      const without = (left: string): number[] =>
        diffJson(before, after).flatMap(({ kind, lines }) =>
          kind === left ? [] : (lines.join().match(/\d/g) ?? []).map(Number),
        );
      expect([without("added"), without("removed")]).toEqual([before, after]);
    }),
  );
});

test("a diff marks only what changed, whatever the order of names", () => {
  expect(diffJson({ a: 1, b: [1, 2, 3] }, { b: [2, 3, 4], a: 1 }).filter(({ kind }) => kind !== "same")).toEqual([
    { kind: "removed", lines: ["    1"] },
    { kind: "added", lines: ["    4"] },
  ]);
});

test("no cost is rounded to nothing", () => {
  expect([0, 0.000000123, 0.0456789, 1234.5].map(usd)).toEqual(["$0.00", "$0.000000123", "$0.0457", "$1,234.50"]);
});

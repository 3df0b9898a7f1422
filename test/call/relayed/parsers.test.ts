import * as fc from "fast-check";
import { expect, test } from "vitest";
import { LineSplitter } from "../../../src/lib/byte-lines.ts";
import { readParts } from "../../../src/lib/multipart.ts";

const SETTINGS = { seed: 7, numRuns: 200 };
const size = fc.integer({ min: 1, max: 40 });

function cut(text: string, length: number): Buffer[] {
  const bytes = Buffer.from(text);
  return Array.from({ length: Math.ceil(bytes.length / length) }, (_, at) =>
    bytes.subarray(at * length, (at + 1) * length),
  );
}

test("a form's parts come out whole wherever it is cut, however much they look like its boundary", async () => {
  const content = fc.string({ unit: fc.constantFrom("\r\n", "--", "\r\n--bound", "\r", "é", "x") });
  const property = fc.asyncProperty(fc.array(content), size, async (contents, length) => {
    const parts = contents.map(
      (text, index) => `--boundary\r\nContent-Disposition: form-data; name="n;${index}"\r\n\r\n${text}\r\n`,
    );
    const found: [string, Uint8Array[]][] = [];
    const body = (async function* () {
      yield* cut(`${parts.join("")}--boundary--\r\n`, length);
    })();
    for await (const item of readParts(body, "boundary")) {
      if (item instanceof Uint8Array) found.at(-1)?.[1].push(item);
      else found.push([item.name, []]);
    }
    expect(found.map(([name, pieces]) => [name, Buffer.concat(pieces).toString()])).toEqual(
      contents.map((text, index) => [`n;${index}`, text]),
    );
  });
  await fc.assert(property, SETTINGS);
});

test("lines come out whole wherever they are cut, and one that is too long as null", () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom("\n", "東", "abc") }), size, (text, length) => {
    const splitter = new LineSplitter(8);
    const lines = [...cut(text, length).flatMap((bytes) => [...splitter.push(bytes)]), splitter.end()];
    expect(lines).toEqual(text.split("\n").map((line) => (Buffer.byteLength(line) > 8 ? null : line)));
  });
  fc.assert(property, SETTINGS);
});

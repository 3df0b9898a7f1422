import { createHash } from "node:crypto";
import { globSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { BloomFilter, mayHave, STRIPE_BYTES, termsOfText } from "../../src/records/search/bloom.ts";
import { fold, needleOf } from "../../src/records/search/fold.ts";
import { snippetOf } from "../../src/records/search/snippet.ts";
import { sourceCode } from "../support/agent.ts";
import { erase, tracesOf } from "../support/erasure.ts";
import { ownGateway } from "../support/fixture.ts";
import type { TestGateway } from "../support/gateway.ts";
import { completion, frame, json, stream, textEvents } from "../support/provider.ts";
import { exported, found, saying } from "./search-support.ts";

/** Words that never repeat, which fill filters quickly. */
function noise(seed: string, chars: number): string {
  const bytes = createHash("shake256", { outputLength: chars }).update(seed).digest();
  return Buffer.from(bytes.map((byte, at) => (at % 8 === 7 ? 32 : 97 + (byte % 26)))).toString();
}

/** Runs `work` on the database of the only shard. */
function inShard<T>(gateway: TestGateway, work: (db: DatabaseSync) => T): T {
  const files = globSync("**/*Journal/*.sqlite", { cwd: gateway.statePath });
  using db = new DatabaseSync(join(gateway.statePath, files.find((name) => !name.includes("metadata")) as string));
  return work(db);
}

function rowsIn(gateway: TestGateway, table: string): number {
  return inShard(gateway, (db) => db.prepare(`SELECT count(*) AS count FROM ${table}`).get()?.count as number);
}

/** Whether any stored filter, loose or on a shelf, has all the terms of the text. */
function isInFilters(gateway: TestGateway, text: string): boolean {
  const terms = termsOfText(needleOf(text));
  const blobs = (table: string): Uint8Array[] =>
    inShard(gateway, (db) => db.prepare(`SELECT bytes FROM ${table} ORDER BY number`).all()).map(
      (row) => row.bytes as Uint8Array,
    );
  const stripes = blobs("stripes");
  const places = Array.from({ length: (stripes[0]?.length ?? 0) / STRIPE_BYTES }, (_, place) => place * STRIPE_BYTES);
  return (
    blobs("loose_filters").some((bytes) => terms.every((term) => mayHave(bytes, term.stripe * STRIPE_BYTES, term))) ||
    places.some((offset) => terms.every((term) => mayHave(stripes[term.stripe] as Uint8Array, offset, term)))
  );
}

test("every word of a 3 MB message is found, until it is erased or expires", { timeout: 180_000 }, async () => {
  const fileManagement = { retentionDays: { requests: 1, pipeline: 10 } };
  const { gateway } = await ownGateway({ logging: { shards: 1, fileManagement } });
  const SECRET = "the marmalade is under the stairs";
  const ask = async (text: string, user: string): Promise<string> => (await gateway.chat({ user, ...saying(text) })).id;
  const long = `${noise("long", 3_000_000)} finally`;
  const before = await ask("A neighbour on the left", "bo");
  const secrets = [await ask(`${noise("a", 20_000)} ${SECRET}`, "ann")];
  const huge = await ask(long, "bo");
  secrets.unshift(await ask(SECRET, "ann"));
  const after = await ask("A neighbour on the right", "bo");
  await gateway.flush();
  await ask(noise("b", 300_000), "cy");
  await gateway.flush();
  expect([rowsIn(gateway, "shelves"), isInFilters(gateway, SECRET)]).toEqual([1, true]);

  const othersAreFound = async (): Promise<void> => {
    expect(await found(gateway, "q=a neighbour")).toEqual([after, before]);
    expect(await found(gateway, "q=finally&user=bo")).toEqual([huge]);
    // One of these lies across the border of two filters, wherever it is.
    for (let at = 0; at < 9000; at += 180) {
      expect(await found(gateway, `q=${long.slice(at, at + 200)}`), `at ${at}`).toEqual([huge]);
    }
  };
  await othersAreFound();
  expect(await found(gateway, `q=${SECRET}`)).toEqual(secrets);

  await erase(gateway, { user: "ann" });
  expect([await tracesOf(gateway, "marmalade"), isInFilters(gateway, SECRET)]).toEqual([[], false]);
  await othersAreFound();

  await gateway.cron(3);
  expect([rowsIn(gateway, "long_texts"), isInFilters(gateway, "a neighbour on the")]).toEqual([0, false]);
  expect(await found(gateway, "q=finally")).toEqual([]);
  expect(await found(gateway, "user=bo")).toEqual([after, huge, before]);
  await gateway.cron(40);
  expect(["loose_filters", "shelves", "stripes"].map((table) => rowsIn(gateway, table))).toEqual([0, 0, 0]);
});

test("pages are whole and in order, though calls end in another order than they began", async () => {
  const { gateway, provider } = await ownGateway({ logging: { shards: 2 }, retry: { attempts: 1 } });
  provider.answer(stream(3000, frame(...textEvents("Late"))));
  const slow = gateway.chat({ stream: true, ...saying("A heron") });
  await expect.poll(() => provider.received.length).toBe(1);
  const [ids, failures]: [string[], string[]] = [[], []];
  for (let index = 0; index < 40; index++) {
    provider.answer(index % 6 ? json(completion({ content: "Yes" })) : json({ error: { message: "No" } }, 500));
    const { id } = await gateway.chat(saying(`${sourceCode(index, 20_000)} ${index % 2 ? "An owl" : "A heron"}`));
    if (index % 2 === 0) ids.unshift(id);
    if (index % 6 === 0) failures.unshift(id);
    if (index === 34) await gateway.flush();
  }
  ids.push((await slow).id);
  expect(await found(gateway, "q=a heron&limit=3")).toEqual(ids);
  expect(await found(gateway, "q=a heron&outcome=error&limit=2")).toEqual(failures);
  expect(await found(gateway, "status=5xx&limit=2")).toEqual(failures);
});

test("a full index drops the text of its oldest calls, which an export still finds", async () => {
  const { gateway } = await ownGateway({ logging: { shards: 1, maxIndexSize: 2 } });
  const oldest = await gateway.chat(saying(`${noise("old", 250_000)} the first kingfisher`));
  await gateway.flush();
  expect(isInFilters(gateway, "the first kingfisher")).toBe(true);
  for (let index = 0; index < 4; index++) await gateway.chat(saying(noise(`${index}`, 250_000)));
  await gateway.flush();
  expect([rowsIn(gateway, "long_texts"), isInFilters(gateway, "the first kingfisher")]).toEqual([0, false]);
  expect(await found(gateway, "q=kingfisher")).toEqual([]);
  expect(await exported(gateway, "stream=requests&q=KINGFISHER")).toEqual([oldest.id]);
});

test("calls that have only a preview are found by it, before and after cron indexes them", async () => {
  const { gateway } = await ownGateway({ logging: { shards: 1 } });
  const { id } = await gateway.chat(saying("An old Crème brûlée"));
  await gateway.flush();
  await gateway.runtime.dispose();
  // Enough earlier calls that the index counts as far behind.
  inShard(gateway, (db) =>
    db.exec(`UPDATE calls SET text = NULL, seq = 20000; UPDATE batches SET last_seq = 20000;
      WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 10500)
      INSERT INTO calls (seq, id, failed, has_chunks, preview, summary)
        SELECT n, printf('%s%016x', substr(id, 1, 20), n), 0, 0, json_quote('Call ' || n || '.'),
          json_set(summary, '$.requestId', printf('%s%016x', substr(id, 1, 20), n))
        FROM numbers, calls WHERE seq = 20000`),
  );
  await gateway.start();
  const areFound = async (): Promise<void> => {
    expect(await found(gateway, "q=creme brulee")).toEqual([id]);
    expect(await found(gateway, "q=call 7.")).toEqual([`${id.slice(0, 20)}${"7".padStart(16, "0")}`]);
  };
  await areFound();
  expect(rowsIn(gateway, "loose_filters")).toBe(0);
  await gateway.cron();
  await expect.poll(() => isInFilters(gateway, "call 10100."), { timeout: 30_000 }).toBe(true);
  await areFound();
});

test("any piece of a text is found in it, passes its filter and is marked", () => {
  const unit = fc.oneof(fc.constantFrom(..." \n\taAßİΣé東京が한ﬁ🦩"), fc.string({ unit: "grapheme", maxLength: 3 }));
  const piece = fc.array(unit, { maxLength: 30 }).map((units) => units.join(""));
  const holds = (before: string, query: string, after: string): void => {
    const [text, needle] = [`${before}.${query}.${after}`, needleOf(query)];
    const filter = new BloomFilter();
    filter.addText(fold(text), 0);
    expect(termsOfText(needle).every((term) => mayHave(filter.bytes, term.stripe * STRIPE_BYTES, term))).toBe(true);
    const { snippet = "", match = "" } = snippetOf(text, needle) ?? {};
    expect(fold(match)).toContain(needle.slice(0, 200));
    expect(snippet).toContain(match.trim());
  };
  fc.assert(fc.property(piece, piece, piece, holds), { seed: 13, numRuns: 500 });
});

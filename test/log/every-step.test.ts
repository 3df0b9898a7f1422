// Runs a small life cycle again and again, each time with a fault at the next step, until no step is left.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseRequestId } from "../../src/records/ids.ts";
import { type Fault, setFaults } from "../support/faults.ts";
import { ownGateway } from "../support/fixture.ts";
import { answered, type CallRecord, parseLines, type TestGateway } from "../support/gateway.ts";

const MODES = fc.constantFrom<Fault["mode"]>("fail", "fail-after", "crash", "crash-after");
const CONFIG = { logging: { shards: 3, logLevel: "silent" as const, fileManagement: { maxFiles: 1 } } };
const MAX_STEPS = 200;

/** Makes one call that succeeds and one that fails, and returns their ids. */
async function twoCalls(gateway: TestGateway): Promise<string[]> {
  const headers = { "x-session-id": "s" };
  const answers = await Promise.all([
    gateway.chat({ stream: true }, headers),
    // With no thread it goes to any shard, so the session hears from several.
    gateway.post("/v1/embeddings", { model: "unknown", input: "a" }, headers).then(answered),
  ]);
  expect(answers.map((answer) => answer.status)).toEqual([200, 404]);
  return answers.map((answer) => answer.id);
}

/** Calls `round` with a fault at each step that matches `at`, then without. Returns how many steps there were. */
async function atEveryStep(
  gateway: TestGateway,
  at: string,
  round: () => Promise<void>,
  recover: () => Promise<void>,
): Promise<number> {
  for (const [skip, mode] of (await fc.sample(MODES, { numRuns: MAX_STEPS })).entries()) {
    await setFaults(gateway, { at, mode, skip, times: 1 });
    await round();
    const { struck } = await setFaults(gateway);
    await recover();
    if (struck.length === 0) return skip;
  }
  throw new Error(`There are more than ${MAX_STEPS} steps.`);
}

async function expectExactlyOnce(gateway: TestGateway, ids: string[]): Promise<void> {
  const idsIn = async (...streams: ("pipeline" | "requests" | "responses" | "errors")[]): Promise<string[]> =>
    (await Promise.all(streams.map((name) => gateway.lines(name))))
      .flat()
      .map((line) => line.requestId)
      .sort();
  expect(await idsIn("pipeline")).toEqual(ids.toSorted());
  expect(await idsIn("requests", "errors")).toEqual(ids.toSorted());
  expect(await idsIn("responses", "errors")).toEqual(ids.toSorted());
  expect(await gateway.lines("messages")).toHaveLength(ids.length);
  expect(await gateway.adminJson("/stats")).toMatchObject({ totals: { calls: ids.length, errors: ids.length / 2 } });
  expect(await gateway.session("s")).toMatchObject({ active: [], totals: { requests: ids.length } });
  expect(await gateway.adminJson("/sessions")).toMatchObject({ data: [{ totals: { requests: ids.length } }] });
  expect(new Set(ids.map((id) => parseRequestId(id)?.shard)).size).toBeGreaterThan(1);
}

test.each([
  ["call to a shard, a session or R2", "^(worker|journal) [A-Z]"],
  ["write to a shard's database", "^journal sql"],
])("a failure or a restart at any %s loses and doubles nothing", { timeout: 240_000 }, async (_name, at) => {
  const { gateway } = await ownGateway(CONFIG, { entry: "faulty" });
  const ids = await twoCalls(gateway);
  await gateway.flush();
  const round = async (): Promise<void> => {
    ids.push(...(await twoCalls(gateway)));
    await gateway.admin("/flush", { method: "POST" });
  };
  expect(await atEveryStep(gateway, at, round, () => gateway.flush())).toBeGreaterThan(12);
  await expectExactlyOnce(gateway, ids);
});

test("cron, cut short at any step, loses and doubles nothing", { timeout: 240_000 }, async () => {
  const { gateway } = await ownGateway(CONFIG, { entry: "faulty" });
  const ids = await twoCalls(gateway);
  await gateway.flush();
  const round = async (): Promise<void> => {
    ids.push(...(await twoCalls(gateway)));
    await gateway.cron(2);
  };
  // Even before the next run tidies up, the gateway's own readers see each record once.
  const recover = async (): Promise<void> => {
    const exported = parseLines<CallRecord>(await (await gateway.admin("/export?stream=pipeline")).text());
    expect(exported.map((line) => line.requestId).sort()).toEqual(ids.toSorted());
    for (const id of [ids[0], ...ids.slice(-2)])
      expect((await gateway.record(id)).request.body.model).toMatch(/acme|unknown/);
    await gateway.cron(2);
  };
  expect(await atEveryStep(gateway, "^archivist LOGS", round, recover)).toBeGreaterThan(25);
  await expectExactlyOnce(gateway, ids);
  expect(await gateway.keys()).toEqual(Array(6).fill(expect.stringMatching(/\.jsonl\.gz$/)));
});

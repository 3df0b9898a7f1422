import { readdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS } from "../../src/lib/time.ts";
import type { CostChange } from "../../src/records/spending/report.ts";
import { Agent, withClaude } from "../support/agent.ts";
import { erase, tracesOf } from "../support/erasure.ts";
import { type Fixture, ownGateway } from "../support/fixture.ts";
import type { TestGateway } from "../support/gateway.ts";
import { addPastCalls, type PastCall, spending } from "../support/past-calls.ts";

interface Stats {
  totals: JsonObject;
  series: JsonObject[];
  groups: { group: string | null; key?: string; totals: JsonObject }[];
}

const NO_PARTS = { calls: 0, prompts: 0, cache: 0, models: 0, answers: 0, prices: 0 };
const statsOf = (gateway: TestGateway, query = ""): Promise<Stats> => gateway.adminJson(`/stats?${query}`);
const changeOf = (gateway: TestGateway, query = ""): Promise<CostChange> =>
  gateway.adminJson(`/stats/cost-change?${query}`);

/** Two turns, of which the second pays again for 10,000 tokens: 0.0345 USD. Returns its id. */
async function breakCache(
  fixture: Fixture,
  session: string,
  cause: "system" | "tools",
  model = "claude/large",
): Promise<string> {
  const agent = new Agent(fixture, "Mend the build", { "x-session-id": session, "x-user-id": `${session}-user` });
  agent.model = model;
  await agent.step("Done.", { written: 10_000, fresh: 0 });
  agent[cause].push(cause === "tools" ? { name: "Grep" } : { type: "text", text: "It is noon." });
  return agent.step("Done.", { written: 11_000, fresh: 0 });
}

test("waste is totalled by cause, and what has no price is never 0", async () => {
  const prices = { large: { input: 3, output: 15, cacheRead: 0.3, cacheWrite: 3.75 } };
  const fixture = await ownGateway(withClaude({ prices }));
  await breakCache(fixture, "one", "system");
  await breakCache(fixture, "two", "system");
  await breakCache(fixture, "three", "tools", "claude/unpriced");

  const { totals, groups } = await statsOf(fixture.gateway, "groupBy=model");
  const tools = { count: 1, tokens: 10_000, usd: null, unpriced: 1 };
  expect(totals.cacheBreaks).toEqual({
    ...{ count: 3, tokens: 30_000, usd: 0.069, unpriced: 1, uncheckedCalls: 0 },
    byCause: { system: { count: 2, tokens: 20_000, usd: 0.069, unpriced: 0 }, tools },
  });
  expect(groups[1]).toMatchObject({ group: "unpriced", totals: { cacheBreaks: tools } });
});

test("stats by session agree with the rollups, and erasure leaves no trace in either", async () => {
  const fixture = await ownGateway(withClaude());
  const { gateway, provider } = fixture;
  await breakCache(fixture, "quokka", "system");
  await breakCache(fixture, "kept", "tools");
  provider.answer();
  await gateway.chat();
  await gateway.chat({}, { ...(await gateway.issueKey({ name: "ci" })), "x-session-id": "kept" });

  const [all, bySession] = [await statsOf(gateway), await statsOf(gateway, "groupBy=session")];
  expect(bySession).toMatchObject({ totals: all.totals, series: all.series });
  expect(bySession.groups.map(({ group, key, totals }) => `${group} ${key} ${totals.calls}`).sort()).toEqual([
    "kept ci 1",
    "kept default 2",
    "null undefined 1",
    "quokka default 2",
  ]);
  expect((await statsOf(gateway, "session=quokka")).totals).toEqual(
    (await statsOf(gateway, "user=quokka-user")).totals,
  );
  expect((await statsOf(gateway, "session=kept&key=ci&groupBy=provider")).groups).toMatchObject([{ group: "acme" }]);
  expect((await statsOf(gateway, "session=kept&to=1h")).totals.calls).toBe(0);

  await erase(gateway, { session: "quokka" });
  expect(await tracesOf(gateway, "quokka")).toEqual([]);
  expect((await statsOf(gateway, "groupBy=user")).totals).toEqual(all.totals);
  expect(JSON.stringify([await statsOf(gateway, "groupBy=session"), await changeOf(gateway)])).not.toContain("quokka");
});

test("rollups that lack the newer figures say that their waste is unknown, and go on counting", async () => {
  const fixture = await ownGateway(withClaude({ logging: { shards: 1 } }));
  const { gateway } = fixture;
  const like = (await gateway.chat()).id;
  const old = {
    timestamp: Date.now() - 30 * HOUR_MS,
    userId: "ann",
    ...spending({ input: 1000 }),
    cacheBreak: undefined,
  };
  await addPastCalls(gateway, like, [old, old]);
  const before = await changeOf(gateway);

  await gateway.runtime.dispose();
  const files = readdirSync(gateway.statePath, { recursive: true, encoding: "utf8" });
  for (const name of files.filter((name) => /Journal.[0-9a-f]+\.sqlite$/.test(name))) {
    using db = new DatabaseSync(join(gateway.statePath, name));
    db.exec("UPDATE rollups SET metrics = json_remove(metrics, '$.billedCalls', '$.breaks', '$.uncheckedCalls')");
  }
  await gateway.start();
  expect((await statsOf(gateway, "from=2d")).totals).toMatchObject({ calls: 3, cacheBreaks: null });
  expect(await changeOf(gateway)).toMatchObject({ parts: before.parts, previous: { billedCalls: 2 } });

  await gateway.chat({ user: "ann" });
  await breakCache(fixture, "new", "system");
  await erase(gateway, { user: "ann" });
  expect((await statsOf(gateway, "from=2d&groupBy=user")).totals).toMatchObject({
    calls: 6,
    cacheBreaks: { count: 1, usd: 0.0345, uncheckedCalls: 3 },
  });
});

test("the change in cost has its causes, and who is behind them", async () => {
  const rates = (times: number): JsonObject => ({
    input: 3 * times,
    output: 15 * times,
    cacheRead: 0.3 * times,
    cacheWrite: 3.75 * times,
  });
  const { gateway } = await ownGateway({ prices: { large: rates(1), huge: rates(5) } as never });
  const like = (await gateway.chat({ model: "acme/unpriced" })).id;
  const cached = { input: 100_000, cacheRead: 100_000, output: 1000 };
  const call = (hoursAgo: number, name: string, rest: Partial<PastCall> = {}): PastCall => ({
    ...{
      timestamp: Date.now() - hoursAgo * HOUR_MS,
      model: "large",
      key: `${name}-key`,
      userId: name,
      sessionId: `${name}-1`,
    },
    ...spending(cached),
    ...rest,
  });
  await addPastCalls(gateway, like, [
    ...["ann", "bo", "cy"].map((name) => call(30, name)),
    call(3, "ann"),
    call(3, "bo", spending({ ...cached, cacheRead: 0, cacheWrite: 100_000 })),
    call(3, "cy", { model: "huge", sessionId: "cy-2", ...spending(cached, 5) }),
    call(3, "ann", { outcome: "error", success: false, usage: null, cost: null }),
  ]);

  expect(await changeOf(gateway, "limit=2")).toMatchObject({
    previous: { cost: 0.135, billedCalls: 3 },
    current: { cost: 0.66, unpricedCalls: 1 },
    change: 0.525,
    parts: { ...NO_PARTS, cache: 0.345, models: 0.18 },
    estimated: false,
    behind: {
      models: [{ group: "acme/large" }, { group: "acme/huge", previous: 0, current: 0.225 }],
      keys: [{ group: "bo-key" }, { group: "cy-key" }],
      users: [{ group: "bo", previous: 0.045, current: 0.39, change: 0.345 }, { group: "cy" }],
      sessions: [
        { group: "bo-1", key: "bo-key" },
        { group: "cy-2", change: 0.225 },
      ],
    },
  });
  for (const filter of ["user=bo", "key=bo-key", "session=bo-1"]) {
    expect((await changeOf(gateway, filter)).parts).toEqual({ ...NO_PARTS, cache: 0.345 });
  }
  expect(await changeOf(gateway, "model=unpriced")).toMatchObject({ change: null, parts: null });
  expect(await changeOf(gateway, "from=30d")).toMatchObject({ previous: null, change: null, current: { cost: 0.795 } });
  for (const query of ["from=0", "from=2999-01-01", "to=0", "from=2020-01-01&to=2020-01-01T00:00"]) {
    expect((await changeOf(gateway, query)).change ?? 0).toBe(0);
  }
  expect((await gateway.admin("/stats/cost-change?groupBy=key")).status).toBe(400);
});

test("a running period is compared with as much of the one before", async () => {
  const { gateway } = await ownGateway(withClaude());
  const like = (await gateway.chat()).id;
  // The period ends well after now, so the end of the one before has no counterpart yet.
  const from = floorTo(Date.now(), HOUR_MS) - 20 * HOUR_MS;
  const call = (timestamp: number): PastCall => ({ timestamp, key: "steady", ...spending({ input: 1000 }) });
  const recent = Date.now() - MINUTE_MS;
  await addPastCalls(gateway, like, [recent, recent - DAY_MS, recent - DAY_MS + 10 * MINUTE_MS].map(call));
  expect(await changeOf(gateway, `from=${from}&to=${from + DAY_MS}&key=steady`)).toMatchObject({
    previous: { billedCalls: 1 },
    change: 0,
    parts: NO_PARTS,
  });
});

import { describe, expect, test } from "vitest";
import { STREAMS } from "../../src/config/logging.ts";
import type { GatewayConfig } from "../../src/config/schema.ts";
import type { JsonObject } from "../../src/lib/json.ts";
import { erase, finished, startErasure, tracesOf } from "../support/erasure.ts";
import { type Fault, setFaults } from "../support/faults.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { type Answered, answered, type TestGateway } from "../support/gateway.ts";
import { frame, json, stream, textEvents } from "../support/provider.ts";

const budget = { usd: 100, period: "lifetime" as const };
const CONFIG: GatewayConfig = {
  prices: { "acme/*": { input: 1000, output: 1000 } },
  budgets: { key: budget, user: budget, session: budget },
  cache: {},
  retry: { attempts: 1 },
  logging: { shards: 2, flushIntervalSeconds: 600, fileManagement: { maxFiles: 1 } },
};
const CALL_COST = 0.018;

let turns = 0;

/** A call by `user`, whose words all have that name in them. */
function say(gateway: TestGateway, user: string, pictures: string[] = [], extra: JsonObject = {}): Promise<Answered> {
  const images = pictures.map((bytes) => ({
    type: "image_url",
    image_url: { url: `data:image/png;base64,${btoa(bytes)}` },
  }));
  const content = [{ type: "text", text: `The diary of ${user}, page ${turns++}` }, ...images];
  const headers = { "x-user-id": user, "x-session-id": `chat-of-${user}` };
  return gateway.chat({ messages: [{ role: "user", content }], ...extra }, headers);
}

async function score(gateway: TestGateway, subject: JsonObject, user: string): Promise<void> {
  const response = await gateway.post("/v1/scores", { ...subject, name: "liked", value: 1, comment: `Said ${user}` });
  expect(response.status).toBe(201);
}

async function linesWith(gateway: TestGateway, word: string): Promise<string[]> {
  const streams = await Promise.all(STREAMS.map((name) => gateway.stored(`logs/${name}/`)));
  return streams
    .join("")
    .split("\n")
    .filter((line) => line.includes(word));
}

async function totalsOf(gateway: TestGateway, query = ""): Promise<JsonObject> {
  return (await gateway.adminJson<{ totals: JsonObject }>(`/stats${query}`)).totals;
}

test("erasing a user reaches every place, and changes nobody else's bytes", async () => {
  const { gateway, provider } = await ownGateway(CONFIG, { entry: "faulty" });
  const merged = await say(gateway, "quokka", ["picture of quokka", "a shared logo"]);
  const neighbour = await say(gateway, "wombat", ["a shared logo"]);
  await score(gateway, { requestId: merged.id }, "quokka");
  await score(gateway, { sessionId: "chat-of-quokka" }, "quokka");
  await score(gateway, { requestId: neighbour.id }, "wombat");
  await gateway.flush();
  await answered(await gateway.admin(`/requests/${merged.id}/replay`, { method: "POST" }));
  await gateway.cron(0.01);
  provider.answer(json({ error: { message: "I will not read the diary of quokka" } }, 400));
  await say(gateway, "quokka");
  provider.answer();
  await gateway.cron(2);
  expect(await gateway.keys("logs/requests/")).toEqual([expect.stringMatching(/_.*\.gz$/)]);

  await say(gateway, "wombat");
  await gateway.flush();
  const before = await linesWith(gateway, "wombat");
  await say(gateway, "quokka", [], { padding: "quokka ".repeat(5000) });
  await totalsOf(gateway);
  await setFaults(gateway, { at: "^worker JOURNAL.commit", mode: "fail" });
  await say(gateway, "quokka", ["a spooled quokka"]);
  await expect.poll(() => gateway.keys("logs/spool/")).toContainEqual(expect.stringContaining("finished"));
  await setFaults(gateway);

  const report = await erase(gateway, { user: "quokka" });
  expect(report).toMatchObject({ error: null, counts: { calls: 5, sessions: 1, scores: 2, media: 2 } });
  expect(await tracesOf(gateway, "quokka")).toEqual([]);
  expect((await linesWith(gateway, "wombat")).sort()).toEqual(before.sort());
  expect(await gateway.stored("logs/media/")).toBe("a shared logo");
  expect(await gateway.keys("logs/cache/")).toHaveLength(1);
  expect((await gateway.admin(`/requests/${merged.id}`)).status).toBe(404);
  expect((await gateway.admin("/sessions/chat-of-quokka")).status).toBe(404);
  expect(await gateway.record(neighbour.id)).toMatchObject({ userId: "wombat", scores: [{ comment: "Said wombat" }] });

  expect(await totalsOf(gateway)).toMatchObject({ calls: 7, cost: 0.108 });
  expect(await gateway.adminJson("/stats?groupBy=user")).toMatchObject({
    groups: [
      { group: null, totals: { calls: 5, cost: 0.072 } },
      { group: "wombat", totals: { calls: 2 } },
    ],
  });
  expect(await gateway.stored("logs/system/")).toContain(report.id);
  expect((await say(gateway, "quokka")).status).toBe(200);
  expect(await gateway.adminJson("/requests?user=quokka")).toMatchObject({ data: [{ userId: "quokka" }] });
});

describe("an erasure", () => {
  const { gateway, provider } = sharedGateway(CONFIG);

  test("of one call leaves its session and its user the rest", async () => {
    const [kept, gone] = [await say(gateway, "emu"), await say(gateway, "emu", ["lone feather"], { seed: 4242424242 })];
    const response = await gateway.admin(`/requests/${gone.id}`, { method: "DELETE" });
    expect([response.status, await response.json()]).toMatchObject([200, { status: "done", counts: { calls: 1 } }]);
    expect(await tracesOf(gateway, "4242424242|lone feather")).toEqual([]);
    const session = await gateway.session("chat-of-emu");
    expect(session).toMatchObject({ recent: [{ requestId: kept.id }], totals: { cost: 2 * CALL_COST } });
    expect(await totalsOf(gateway, "?user=emu")).toMatchObject({ calls: 1, cost: CALL_COST });
    expect((await gateway.admin(`/requests/${gone.id}`, { method: "DELETE" })).status).toBe(404);
  });

  test("of a session or a key is previewed, and takes only what all its conditions select", async () => {
    const team = await gateway.issueKey({ name: "team" });
    const headers = { "x-session-id": "shared-name" };
    const ask = (content: string, key = {}): Promise<Answered> =>
      gateway.chat({ messages: [{ role: "user", content }] }, { ...headers, ...key });
    const [ours, theirs] = [await ask("numbat"), await ask("dingo", team)];
    const preview = { method: "POST", body: JSON.stringify({ session: "shared-name" }) };
    expect(await gateway.adminJson("/erasures/preview", preview)).toMatchObject({
      calls: 2,
      sessions: 2,
      keys: ["default", "team"],
      cost: 2 * CALL_COST,
    });

    await erase(gateway, { session: "shared-name", key: "default" });
    expect([(await gateway.admin(`/requests/${ours.id}`)).status, (await gateway.record(theirs.id)).key]).toEqual([
      404,
      "team",
    ]);
    const { id } = await erase(gateway, { key: "team" });
    expect(await tracesOf(gateway, "numbat|dingo|shared-name")).toEqual([]);
    expect(await totalsOf(gateway, "?key=team")).toMatchObject({ cost: CALL_COST });
    expect(await gateway.adminJson("/erasures?limit=1")).toMatchObject({ data: [{ id }], nextCursor: id });
  });

  test("of a session takes its sub-agents' sessions along", async () => {
    await gateway.chat({}, { "x-session-id": "echidna" });
    await gateway.chat(
      { messages: [{ role: "user", content: "puggle" }] },
      { "x-session-id": "young", "x-parent-session-id": "echidna" },
    );
    expect(await erase(gateway, { session: "echidna" })).toMatchObject({ counts: { calls: 2, sessions: 2 } });
    expect(await tracesOf(gateway, "echidna|puggle")).toEqual([]);
  });

  test("does not wait for a call in flight, whose end then leaves only its cost", async () => {
    const spent = (await totalsOf(gateway)).cost as number;
    const held = Promise.withResolvers<void>();
    const [first, ...rest] = textEvents("Dear ", "bilby");
    provider.answer(stream(frame(first), held.promise, frame(...rest)));
    const running = say(gateway, "bilby", ["bilby at night"], { stream: true, padding: "bilby ".repeat(5000) });
    await expect.poll(() => gateway.adminJson("/stats")).toMatchObject({ backlog: { inFlight: 1 } });
    const cached = await gateway.keys("logs/cache/");

    expect(await erase(gateway, { user: "bilby" })).toMatchObject({ counts: { calls: 1, media: 1 } });
    expect(await tracesOf(gateway, "bilby")).toEqual([]);
    held.resolve();
    expect((await running).text).toContain("bilby");
    expect((await totalsOf(gateway)).cost).toBeCloseTo(spent + CALL_COST, 9);
    await expect.poll(() => gateway.keys("logs/cache/")).toEqual(cached);
    await expect.poll(() => tracesOf(gateway, "bilby")).toEqual([]);
  });

  test("ends an export's cursor, which would otherwise skip a neighbour", async () => {
    const ids = [(await say(gateway, "ibis")).id, (await say(gateway, "ibis")).id, (await say(gateway, "ibis")).id];
    const page = await gateway.admin("/export?user=ibis&limit=1");
    await page.text();
    await erase(gateway, { requestIds: ids.slice(0, 1) });
    const next = await gateway.admin(`/export?user=ibis&cursor=${page.headers.get("x-waybill-next-cursor")}`);
    expect([next.status, await next.text()]).toEqual([410, expect.stringContaining("erased since")]);
  });

  test.each([{}, { user: "" }, { users: "a" }, { requestIds: ["nope"] }, { requestIds: [] }, { user: null }])(
    "refuses %j",
    async (body) => {
      expect((await gateway.admin("/erasures", { method: "POST", body: JSON.stringify(body) })).status).toBe(400);
    },
  );
});

test("calls that have left the index are found in the bucket", async () => {
  const { gateway } = await ownGateway({ ...CONFIG, logging: { shards: 1, maxIndexSize: 0.001 } });
  const [, lone, kept] = [
    await say(gateway, "galah", ["galah's wing"]),
    await say(gateway, "yabby"),
    await say(gateway, "koala"),
  ];
  await gateway.flush();
  expect(await gateway.adminJson("/requests")).toMatchObject({ data: [] });
  expect(await erase(gateway, { user: "galah" })).toMatchObject({ counts: { calls: 1, sessions: 1, media: 1 } });
  expect((await gateway.admin(`/requests/${lone.id}`, { method: "DELETE" })).status).toBe(200);
  expect(await tracesOf(gateway, "galah|diary of yabby")).toEqual([]);
  expect((await gateway.record(kept.id)).userId).toBe("koala");
});

test("a call that the erasure's own flush pushes out of the index is still found", async () => {
  const { gateway } = await ownGateway({ ...CONFIG, logging: { ...CONFIG.logging, shards: 1, maxIndexSize: 0.001 } });
  await say(gateway, "galah");
  expect(await erase(gateway, { user: "galah" })).toMatchObject({ counts: { calls: 1 } });
  expect(await tracesOf(gateway, "galah")).toEqual([]);
});

test("a session keeps its scores while it has a call, even one that has left the index", async () => {
  const { gateway } = await ownGateway({ ...CONFIG, logging: { shards: 1, maxIndexSize: 0.001 } });
  const [kept, gone] = [await say(gateway, "emu"), await say(gateway, "emu")];
  await gateway.session("chat-of-emu");
  await score(gateway, { sessionId: "chat-of-emu" }, "emu");
  await gateway.flush();
  expect(await erase(gateway, { requestIds: [gone.id] })).toMatchObject({ counts: { calls: 1, sessions: 0 } });
  expect(await gateway.session("chat-of-emu")).toMatchObject({ recent: [{ requestId: kept.id }] });
  expect(await gateway.stored("logs/scores/")).toContain("Said emu");
});

test("an erasure goes on after a restart, and beside cron", async () => {
  const { gateway } = await ownGateway(CONFIG, { entry: "faulty" });
  for (let round = 0; round < 4; round++) {
    await Promise.all([say(gateway, "taipan"), say(gateway, "koala")]);
    await gateway.flush();
  }
  const before = await linesWith(gateway, "koala");
  await setFaults(gateway, { at: "^archivist LOGS.put", mode: "fail", skip: 1 });
  const id = await startErasure(gateway, { user: "taipan" });
  await expect.poll(() => gateway.adminJson(`/erasures/${id}`)).toMatchObject({ error: "Injected fault" });
  await gateway.restart();
  await gateway.cron(2);
  expect(await finished(gateway, id)).toMatchObject({ counts: { calls: 4 } });
  expect(await tracesOf(gateway, "taipan")).toEqual([]);
  expect((await linesWith(gateway, "koala")).sort()).toEqual(before.sort());
});

test("with a fault at any step, the user is erased whole and the neighbour is not", { timeout: 400_000 }, async () => {
  const config = { ...CONFIG, logging: { ...CONFIG.logging, shards: 1, logLevel: "silent" as const } };
  const { gateway } = await ownGateway(config, { entry: "faulty" });
  const modes: Fault["mode"][] = ["fail", "crash-after", "fail-after", "crash"];
  // Only the steps that change something: a failed read is followed by the same repeat.
  const at = "^archivist (LOGS.(put|delete)|SESSIONS|BUDGETS|JOURNAL.(bar|forget|describe|select))";
  const kept = [(await say(gateway, "koala")).id];
  let steps = 0;
  for (let isStruck = true; isStruck; steps++) {
    const { id } = await say(gateway, "possum", ["possum at dusk"]);
    await score(gateway, { requestId: id }, "possum");
    kept.push((await say(gateway, "koala")).id);
    await setFaults(gateway, { at, mode: modes[steps % modes.length] as Fault["mode"], skip: steps, times: 1 });
    const { counts } = await erase(gateway, { user: "possum" });
    isStruck = (await setFaults(gateway)).struck.length > 0;
    expect(counts).toMatchObject({ calls: 1, sessions: 1, scores: 1, media: 1, cacheEntries: 1 });
    expect(await tracesOf(gateway, "possum")).toEqual([]);
  }
  expect(steps).toBeGreaterThan(15);
  for (const name of ["pipeline", "requests", "responses"] as const) {
    expect((await gateway.lines(name)).map((line) => line.requestId)).toEqual(kept);
  }
  expect(await totalsOf(gateway)).toMatchObject({ calls: 2 * steps + 1 });
});

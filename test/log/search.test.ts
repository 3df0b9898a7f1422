import { beforeAll, describe, expect, test } from "vitest";
import { countCall, noMetrics, percentilesOf } from "../../src/records/metrics.ts";
import type { Summary } from "../../src/records/types.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { answered, type CallRecord, parseLines } from "../support/gateway.ts";
import { completion, frame, json, stream, textEvents } from "../support/provider.ts";
import { saying } from "./search-support.ts";

type Page = { data: CallRecord[]; nextCursor: string | null; indexedSince: number | null };

describe("a small log", () => {
  const { gateway, provider } = sharedGateway({ models: { smart: "acme/large" }, retry: { attempts: 1 } });
  const ids: Record<string, string> = {};
  const times: Record<string, number> = {};

  beforeAll(async () => {
    const metadata = '{"team":"search","retries":2}';
    provider.answer(json(completion({ content: "Rayleigh scattering" })));
    const tagged = {
      "x-session-id": "s1",
      "x-user-id": "ann",
      "x-waybill-tags": "prod,eu",
      "x-waybill-metadata": metadata,
    };
    ids.sky = (await gateway.chat({ model: "smart", ...saying("Why is the sky 100% blue?") }, tagged)).id;
    await gateway.flush();
    provider.answer(stream(1000, frame(...textEvents("Slowly"))));
    ids.slow = (
      await gateway.chat({ model: "acme/small", stream: true }, { "x-session-id": "s1", "x-waybill-tags": "prod" })
    ).id;
    provider.answer(json({ error: { message: "Quota exceeded" } }, 429));
    ids.failed = (await gateway.chat({}, { "x-user-id": "bo" })).id;
    ids.mock = (await gateway.chat({ model: "mock/echo", ...saying("'; DROP TABLE calls; --") })).id;
    for (const [name, id] of Object.entries(ids)) times[name] = (await gateway.record(id)).timestamp;
  });

  test.each<[string, string[]]>([
    ["", ["mock", "failed", "slow", "sky"]],
    ["session=s1", ["slow", "sky"]],
    ["user=bo", ["failed"]],
    ["key=other", []],
    ["provider=mock", ["mock"]],
    ["model=large", ["failed", "sky"]],
    ["model=smart", ["sky"]],
    ["model=acme/small", ["slow"]],
    ["outcome=error,aborted", ["failed"]],
    ["tag=prod", ["slow", "sky"]],
    ["tag=prod&tag=eu", ["sky"]],
    ["metadata.team=search&metadata.retries=2", ["sky"]],
    ["metadata.team=sear", []],
    ["session=s1&minDuration=1000", ["slow"]],
    ["session=s1&maxDuration=999", ["sky"]],
    ["q=RAYLEIGH", ["sky"]],
    ["q=quota", ["failed"]],
    ["q=%25", ["sky"]],
    ["q=%27%3B+DROP", ["mock"]],
    ["from=1h", ["mock", "failed", "slow", "sky"]],
    ["to=2020-01-01", []],
  ])("search and export agree on %j", async (query, names) => {
    const expected = names.map((name) => ids[name]);
    expect((await gateway.adminJson<Page>(`/requests?${query}`)).data.map((call) => call.requestId)).toEqual(expected);
    const exported = async (name: string): Promise<string[]> =>
      parseLines(await (await gateway.admin(`/export?stream=${name}&${query}`)).text()).map((line) => line.requestId);
    expect((await exported("pipeline")).sort()).toEqual(expected.toSorted());
    expect([...(await exported("responses")), ...(await exported("errors"))].sort()).toEqual(expected.toSorted());
  });

  test("times are read as people type them", async () => {
    const iso = (offsetHours: number): string =>
      new Date((times.slow as number) + offsetHours * 3_600_000).toISOString().slice(0, -1);
    for (const from of [
      String(times.slow),
      `${iso(0)}Z`,
      iso(0),
      `${iso(2)}+02:00`,
      `${iso(2)}%2B0200`,
      `${iso(-5)}-05`,
      iso(0).replace("T", " "),
    ]) {
      const { data } = await gateway.adminJson<Page>(`/requests?from=${from}&to=${times.failed}`);
      expect(
        data.map((call) => call.requestId),
        from,
      ).toEqual([ids.slow]);
    }
    const day = iso(0).slice(0, 10);
    expect((await gateway.adminJson<Page>(`/requests?from=${day}&to=${day}&model=small`)).data).toHaveLength(1);
  });

  test.each([
    ["/requests?sesion=s1", "sesion"],
    ["/requests?from=01/02/2026", "from"],
    ["/requests?from=2026-02-30", "from"],
    ["/requests?from=20261220", "from"],
    ["/requests?from=2026-12-20&to=2026-12-01", "from"],
    ["/requests?outcome=fine", "outcome[0]"],
    ["/requests?limit=0", "limit"],
    ["/requests?cursor=nonsense", "cursor"],
    ["/stats?groupBy=colour", "groupBy"],
    ["/stats?interval=minute&from=9d", "interval"],
    ["/export?stream=all", "stream"],
    ["/export?stream=system&user=a", "user"],
    ["/export?cursor=nonsense", "cursor"],
    ["/files?prefix=private/", "prefix"],
  ])("%s is refused", async (path, param) => {
    expect(await answered(await gateway.admin(path))).toMatchObject({ status: 400, json: { error: { param } } });
  });

  test("stats count calls, outcomes, tokens and times", async () => {
    const stats = await gateway.adminJson<{ totals: { latency: { p99: number } }; series: { calls: number }[] }>(
      "/stats?from=1h&provider=acme",
    );
    expect(stats).toMatchObject({
      interval: "minute",
      totals: {
        calls: 3,
        errors: 1,
        successRate: 2 / 3,
        usage: { input: 22, output: 14 },
        cost: null,
        unpricedCalls: 2,
      },
    });
    const slowest = (await gateway.record(ids.slow)).duration as number;
    expect(Math.abs(stats.totals.latency.p99 / slowest - 1)).toBeLessThan(0.011);
    expect(stats.series.reduce((sum, point) => sum + point.calls, 0)).toBe(3);
    expect(await gateway.adminJson("/stats?to=2020-01-01")).toMatchObject({
      totals: { calls: 0, successRate: null, latency: null },
      series: [],
    });
  });

  test.each([
    ["provider", { acme: 3, mock: 1 }],
    ["model", { large: 2, small: 1, echo: 1 }],
    ["key", { default: 4 }],
    ["user", { null: 2, ann: 1, bo: 1 }],
  ])("stats group by %s", async (groupBy, calls) => {
    const { groups } = await gateway.adminJson<{ groups: { group: string; totals: { calls: number } }[] }>(
      `/stats?groupBy=${groupBy}&interval=day`,
    );
    expect(Object.fromEntries(groups.map(({ group, totals }) => [group, totals.calls]))).toEqual(calls);
  });
});

test("percentiles are within 1% of the real ones", () => {
  const metrics = noMetrics();
  for (let duration = 1; duration <= 10_000; duration++)
    countCall(metrics, { duration, timeToFirstToken: null } as Summary);
  for (const [name, value] of Object.entries(percentilesOf(metrics.latency) ?? {})) {
    expect(Math.abs(value / (Number(name.slice(1)) * 100) - 1)).toBeLessThan(0.0101);
  }
  expect(percentilesOf(metrics.timeToFirstToken)).toBeNull();
});

test("pages across shards are complete and unmoved by new calls", async () => {
  const { gateway } = await ownGateway();
  const ids: string[] = [];
  for (let count = 0; count < 40; count++) ids.unshift((await gateway.chat()).id);

  const seen: string[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: Page = await gateway.adminJson(`/requests?limit=8&cursor=${cursor}`);
    expect(page.data).toHaveLength(8);
    seen.push(...page.data.map((call) => call.requestId));
    cursor = page.nextCursor;
    await gateway.chat();
  }
  expect(seen).toEqual(ids);
});

test("a full index drops its oldest calls, which are still found by id and still counted", async () => {
  const { gateway } = await ownGateway({ logging: { shards: 1, maxIndexSize: 0.4 } });
  const oldest = await gateway.chat(saying("The first"));
  for (let round = 0; round < 4; round++) await Promise.all(Array.from({ length: 50 }, () => gateway.chat()));
  await gateway.flush();

  const { data, indexedSince } = await gateway.adminJson<Page>("/requests?limit=1000");
  expect(data.length).toBeGreaterThan(0);
  expect(data.length).toBeLessThan(201);
  const record = await gateway.record(oldest.id);
  expect(record.request.body).toMatchObject(saying("The first"));
  expect(indexedSince).toBeGreaterThan(record.timestamp);
  expect(await gateway.adminJson("/stats")).toMatchObject({ totals: { calls: 201 } });
});

import { describe, expect, test } from "vitest";
import type { GatewayConfig } from "../../src/config/schema.ts";
import type { SystemMessage } from "../../src/records/types.ts";
import { faultReport } from "../support/faults.ts";
import { ownGateway, withAcme } from "../support/fixture.ts";
import type { Answered, CallRecord, TestGateway } from "../support/gateway.ts";
import { json, PROVIDER_KEY, sse, textEvents } from "../support/provider.ts";

type Logging = NonNullable<GatewayConfig["logging"]>;

const KEY = `sk-${"x1".repeat(12)}`;
const HEADERS = {
  "x-session-id": "s",
  "x-user-id": "u",
  "x-request-id": "mine",
  "x-waybill-tags": "t",
  "x-waybill-metadata": '{"team":"alpha"}',
  "x-waybill-debug": "provider",
};

/** Makes the same streamed call under different settings. */
async function callWith(logging: Logging): Promise<{ gateway: TestGateway; answer: Answered; record: CallRecord }> {
  const { gateway, provider } = await ownGateway({ logging });
  provider.answer(sse(...textEvents(`Said ${KEY} ${PROVIDER_KEY}`)));
  const answer = await gateway.chat({ stream: true, note: `Asked ${KEY} ${PROVIDER_KEY}`, patient_id: "p1" }, HEADERS);
  return { gateway, answer, record: await gateway.record(answer.headers.get("x-waybill-request-id") ?? answer.id) };
}

const said = (record: CallRecord): unknown => record.response.body.choices[0]?.message.content;
const number = expect.any(Number);

test("by default everything is tracked and filtered", async () => {
  const { gateway, record } = await callWith({});
  expect(record).toMatchObject({ sessionId: "s", userId: "u", tags: ["t"], metadata: { team: "alpha" } });
  expect(record).toMatchObject({
    duration: number,
    timeToFirstToken: number,
    attempts: [{ startTime: number, duration: number }],
  });
  expect(record.bufferedBytes).toBeGreaterThan(100);
  expect(record.request.body).toMatchObject({ note: "Asked [REDACTED] [REDACTED]", patient_id: "p1" });
  expect(said(record)).toBe("Said [REDACTED] [REDACTED]");
  expect(await gateway.adminJson("/stats")).toMatchObject({ totals: { successRate: 1 } });
});

test("enabled: false serves calls and stores nothing", async () => {
  const { gateway } = await ownGateway({ logging: { enabled: false } });
  const { id, status } = await gateway.chat({ image: "data:image/png;base64,AAAA" }, HEADERS);
  await gateway.chat({ model: "unknown" });
  await gateway.flush();
  expect([status, (await gateway.admin(`/requests/${id}`)).status, await gateway.keys()]).toEqual([200, 404, []]);
});

describe("requestTracking", () => {
  test("enabled: false reads no context", async () => {
    const { gateway, record } = await callWith({ requestTracking: { enabled: false } });
    expect(record).toMatchObject({ sessionId: null, userId: null, clientRequestId: null, tags: [] });
    expect(Object.keys(record.request.headers).join()).not.toMatch(/x-(session|user|request)-id|tags/);
    await gateway.flush();
    expect((await gateway.admin("/sessions/s")).status).toBe(404);
  });

  test("generateRequestIds: false echoes the caller's id", async () => {
    const { answer, record } = await callWith({ requestTracking: { generateRequestIds: false } });
    expect([answer.id, record.clientRequestId, record.requestId]).toEqual([
      "mine",
      "mine",
      expect.stringMatching(/^req_/),
    ]);
  });

  test("includeTimestamps: false keeps only the call's own", async () => {
    const { record } = await callWith({ requestTracking: { includeTimestamps: false } });
    expect(JSON.stringify(record)).not.toMatch(/"(\w+Time|time)":\d/);
    expect(record).toMatchObject({ timestamp: number, duration: number });
  });

  test("trackMetadata: false drops metadata and tags", async () => {
    const { record } = await callWith({ requestTracking: { trackMetadata: false } });
    expect(JSON.stringify(record)).not.toContain("alpha");
    expect(record).toMatchObject({ sessionId: "s", tags: [] });
  });
});

describe("contentFiltering", () => {
  test("enabled: false masks only the real secrets, and cuts nothing", async () => {
    const { record } = await callWith({ contentFiltering: { enabled: false, maxContentLength: 5 } });
    expect([record.request.body.note, said(record)]).toEqual([`Asked ${KEY} [REDACTED]`, `Said ${KEY} [REDACTED]`]);
    expect(record.request.headers.authorization).toBe("[REDACTED]");
  });

  test("sanitizeResponses: false does the same for answers alone", async () => {
    const { record } = await callWith({ contentFiltering: { sanitizeResponses: false } });
    expect([record.request.body.note, said(record)]).toEqual(["Asked [REDACTED] [REDACTED]", `Said ${KEY} [REDACTED]`]);
  });

  test("sensitiveFields adds names, but not for the record's own fields", async () => {
    const { record } = await callWith({
      contentFiltering: { sensitiveFields: ["patientId", "team", "session", "key"] },
    });
    expect(record).toMatchObject({
      key: "default",
      sessionId: "s",
      metadata: { team: "[REDACTED]" },
      request: { body: { patient_id: "[REDACTED]" } },
    });
  });

  test("maxContentLength cuts strings with a marker", async () => {
    const { record } = await callWith({ contentFiltering: { maxContentLength: 4 } });
    expect(said(record)).toMatch(/^Said…\[truncated \d+ characters\]$/);
    expect([record.request.changes, record.response.changes]).toEqual([["cut"], ["cut"]]);
  });
});

describe("performanceTracking", () => {
  test.each([
    [{ trackTiming: false }, [false, true, true]],
    [{ trackMemoryUsage: false }, [true, false, true]],
    [{ trackSuccessRates: false }, [true, true, false]],
    [{ enabled: false }, [false, false, false]],
  ])("%j", async (performanceTracking, [timing, memory, rates]) => {
    const { gateway, answer, record } = await callWith({ performanceTracking });
    const { totals } = await gateway.adminJson<{ totals: { successRate: unknown } }>("/stats");
    expect(/"(duration|timeToFirstToken)":\d/.test(JSON.stringify(record))).toBe(timing);
    expect(answer.headers.has("server-timing")).toBe(timing);
    expect([record.bufferedBytes !== null, totals.successRate !== null]).toEqual([memory, rates]);
  });
});

describe("batches", () => {
  test("are written by age", async () => {
    const { gateway } = await ownGateway({ logging: { flushIntervalSeconds: 0.2 } });
    const { id } = await gateway.chat();
    await expect.poll(() => gateway.stored("logs/pipeline")).toContain(id);
  });

  test("are written by size, and stay within maxFileSize", async () => {
    const { gateway } = await ownGateway({
      logging: { shards: 1, flushIntervalSeconds: 3600, fileManagement: { maxFileSize: 0.02 } },
    });
    await gateway.record((await gateway.chat()).id);
    expect(await gateway.keys()).toEqual([]);
    await Promise.all(Array.from({ length: 30 }, () => gateway.chat()));
    await expect.poll(async () => (await gateway.keys("logs/requests")).length).toBeGreaterThan(3);
    const { objects } = await (await gateway.bucket()).list();
    expect(Math.max(...objects.map((object) => object.size))).toBeLessThanOrEqual(0.02 * 1024 * 1024);
  });

  test("go where baseDirectory and paths say, and are still found after those change", async () => {
    const { gateway, provider } = await ownGateway({
      logging: { baseDirectory: "./team/llm/", paths: { requests: "calls/ok" } },
    });
    const { id } = await gateway.chat();
    await gateway.flush();
    const folders = (await gateway.keys()).map((key) => key.split("/date=")[0]);
    expect(new Set(folders)).toEqual(
      new Set(["calls/ok", "messages", "pipeline", "responses", "system"].map((name) => `team/llm/${name}`)),
    );
    await gateway.restart({ config: withAcme(provider) });
    expect((await gateway.record(id)).request.body.model).toBe("acme/large");
  });
});

describe("the system log", () => {
  test.each([
    ["debug", ["debug", "error", "info", "warn"]],
    ["warn", ["error", "warn"]],
    ["silent", []],
  ] as const)("at level %s reaches the stream and the console", async (logLevel, levels) => {
    const { gateway, provider } = await ownGateway({ logging: { logLevel }, retry: { attempts: 1 } });
    await gateway.chat();
    await gateway.chat({ model: "unknown" });
    provider.answer(json({}, 500));
    const { id } = await gateway.chat();
    await gateway.flush();

    const stored = await gateway.lines<SystemMessage>("system");
    expect([...new Set(stored.map((message) => message.level))].sort()).toEqual(levels);
    await expect
      .poll(() => gateway.console.map((line) => JSON.parse(line).id).sort())
      .toEqual(stored.map((message) => message.id).sort());
    const errors = stored.filter((message) => message.level === "error");
    expect(errors).toMatchObject(
      logLevel === "silent"
        ? []
        : [{ v: 1, requestId: id, provider: "acme", operation: "chat", metadata: { status: 500 } }],
    );
  });

  test("goes to a logger of the user's own, which can fail without harm", async () => {
    const { gateway } = await ownGateway({ logging: { logLevel: "debug" } }, { entry: "faulty" });
    expect([(await gateway.chat()).status, (await gateway.chat({ model: "unknown" })).status]).toEqual([200, 404]);
    await gateway.flush();
    expect((await faultReport(gateway)).logged).toEqual(
      expect.arrayContaining([
        { level: "debug", message: "A call succeeded." },
        { level: "warn", message: "A call failed." },
      ]),
    );
    expect(await gateway.lines("pipeline")).toHaveLength(2);
    expect(await gateway.stored("logs/system")).toContain("A call succeeded.");
    expect(gateway.console).toEqual([]);
  });
});

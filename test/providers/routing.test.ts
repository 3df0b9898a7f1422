import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { stageOf } from "../support/gateway.ts";
import {
  chunk,
  completion,
  DROP,
  frame,
  json,
  NEVER,
  type Script,
  sse,
  stream,
  textEvents,
} from "../support/provider.ts";

const fine: Script = (response, request) =>
  (request.body.stream ? sse(...textEvents("Fine")) : json(completion()))(response, request);

describe("retries and fallback", () => {
  const { gateway, provider } = sharedGateway((url) => ({
    providers: { claude: { protocol: "anthropic", baseUrl: `${url}/v1` } },
    models: {
      both: { targets: ["acme/first", "acme/second"] },
      across: { targets: ["claude/first", "acme/second"] },
      back: { targets: ["acme/first", "claude/second"] },
    },
    retry: { cooldownAfter: 1000 },
  }));
  const tried = (): unknown[] => provider.received.map((request) => request.body.model);
  const retryInfo = (retryDelay: string): object => ({
    error: { status: "RESOURCE_EXHAUSTED", details: [{ retryDelay }] },
  });

  test.each([408, 429, 500, 503, 529])("%i is tried again", async (status) => {
    provider.answer(json({}, status), json({}, status), fine);
    const { headers } = await gateway.chat({ model: "both" });
    expect([tried(), headers.get("x-waybill-attempts")]).toEqual([["first", "first", "first"], "3"]);
  });

  test.each([
    ["retry-after", json({}, 429, { "retry-after": "1" }), 1000],
    ["retry-after-ms", json({}, 429, { "retry-after": "5", "retry-after-ms": "300" }), 300],
    ["RetryInfo", json(retryInfo("0.3s"), 429), 300],
  ])("%s is honoured", async (_name, refusal, wait) => {
    provider.answer(refusal, fine);
    const { attempts } = await gateway.record((await gateway.chat()).id);
    expect((attempts[1]?.startTime as number) - (attempts[0]?.endTime as number)).toBeGreaterThanOrEqual(wait - 2);
  });

  test.each([
    ["a retry-after of a day", json({}, 429, { "retry-after": "86400" })],
    ["a RetryInfo of a day", json(retryInfo("86400s"), 429)],
    ["a spent quota", json({ error: { code: "insufficient_quota" } }, 429)],
    ["a refused key", json({}, 401)],
    ["a context overflow", json({ error: { message: "prompt is too long: 250000 tokens" } }, 400)],
  ])("%s falls back at once, to another protocol", async (_name, refusal) => {
    provider.answer(refusal, fine);
    const { status, headers } = await gateway.chat({ model: "across" });
    expect([status, tried(), headers.get("x-waybill-provider")]).toEqual([200, ["first", "second"], "acme"]);
    expect(provider.received.map((request) => request.url)).toEqual(["/v1/messages", "/v1/chat/completions"]);
  });

  test.each([{}, { choices: [] }, { code: 500, msg: "Balance low" }])(
    "%j under 200 is tried again, and falls back",
    async (body) => {
      provider.answer(json(body), json(body), json(body), fine);
      const record = await gateway.record((await gateway.chat({ model: "both" })).id);
      expect(tried()).toEqual(["first", "first", "first", "second"]);
      expect(record.attempts[0]).toMatchObject({ received: false, errorCode: "invalid_provider_response" });
      expect(record.stages.every(({ status }) => status === "completed")).toBe(true);
      expect(stageOf(record, "response_mapping")?.startTime).toBeGreaterThanOrEqual(
        record.attempts[3]?.startTime as number,
      );
    },
  );

  test("an error that comes a while after an empty opening still falls back", async () => {
    provider.answer(stream(frame(chunk({ role: "assistant" })), 600, frame({ error: { code: 401 } })), fine);
    const { text } = await gateway.chat({ model: "both", stream: true });
    expect([text, tried()]).toEqual([expect.stringContaining("Fine"), ["first", "second"]]);
  });

  test("each failed stage keeps its own error", async () => {
    provider.answer(json({ error: { message: "Locked out" } }, 401));
    const record = await gateway.record((await gateway.chat({ model: "back", n: 2 })).id);
    expect(record.failedStage).toBe("compatibility_mapping");
    expect(stageOf(record, "provider_execution")).toMatchObject({ status: "failed", error: "Locked out" });
  });

  test("a request that is itself wrong goes nowhere else", async () => {
    provider.answer(json({ error: { message: "Bad schema" } }, 400), fine);
    expect([(await gateway.chat({ model: "both" })).status, tried()]).toEqual([400, ["first"]]);
  });
});

test("with a primary that fails 30% of the time, 1,000 calls all succeed and each has one record", {
  timeout: 180_000,
}, async () => {
  const { gateway, provider } = await ownGateway({
    models: { both: { targets: ["acme/flaky", "acme/steady"] } },
    retry: { attempts: 2 },
    timeouts: { firstByteMs: 3000 },
  });
  const failures: Script[] = [
    json({}, 500),
    json({}, 429, { "retry-after": "86400" }),
    json("<h1>Bad Gateway</h1>", 502),
    json({ error: { message: "Overloaded" } }),
    sse(chunk({ role: "assistant" }), { error: { message: "Overloaded" } }),
    stream(DROP),
    (response) => response.destroy(),
  ];
  const dice = await fc.sample(fc.noBias(fc.nat(999)), { numRuns: 3000 });
  provider.answer((response, request) => {
    const roll = request.body.model === "flaky" ? (dice.pop() as number) : 999;
    return (roll < 5 ? stream(NEVER) : roll < 300 ? (failures[roll % failures.length] as Script) : fine)(
      response,
      request,
    );
  });

  const ids: string[] = [];
  const worker = async (): Promise<void> => {
    for (let count = 0; count < 100; count++) {
      const { id, status, text } = await gateway.chat({ model: "both", stream: count % 2 === 0 });
      expect([status, text]).toEqual([200, expect.stringContaining('"finish_reason":"stop"')]);
      ids.push(id);
    }
  };
  await Promise.all(Array.from({ length: 10 }, worker));
  await gateway.flush();
  const lines = await gateway.lines("pipeline");
  expect(
    lines
      .filter((line) => line.success)
      .map((line) => line.requestId)
      .sort(),
  ).toEqual(ids.sort());
  expect(lines).toHaveLength(1000);
  expect(lines.filter((line) => line.attempts.length > 1).length).toBeGreaterThan(200);
});

test("a failing target cools down, and is probed again", async () => {
  const { gateway, provider } = await ownGateway({
    models: { both: { targets: ["acme/first", "acme/second"] } },
    retry: { attempts: 1, cooldownAfter: 2, cooldownMs: 2000 },
  });
  provider.answer((response, request) => (request.body.model === "first" ? json({}, 500) : fine)(response, request));
  await gateway.chat({ model: "both" });
  await gateway.chat({ model: "both" });
  const spared = await gateway.chat({ model: "both" });
  expect(provider.received.map((request) => request.body.model)).toEqual([
    "first",
    "second",
    "first",
    "second",
    "second",
  ]);
  expect(stageOf(await gateway.record(spared.id), "routing")?.data).toMatchObject({ cooling: ["acme/first"] });

  provider.answer(fine);
  const answeredBy = async (): Promise<unknown> =>
    (await gateway.chat({ model: "both" })).headers.get("x-waybill-model");
  await expect.poll(answeredBy, { interval: 200 }).toBe("first");
  expect(await answeredBy()).toBe("first");
});

describe("strategies", () => {
  const described = [
    { model: "acme/coder", name: "code", description: "Programming" },
    { model: "acme/scholar", name: "research", description: "Deep questions" },
    { model: "acme/chatty", name: "general", description: "Anything else" },
  ];
  const { gateway, provider } = sharedGateway({
    models: {
      spread: {
        strategy: "weighted",
        targets: [{ model: "acme/spare", weight: 0 }, { model: "acme/most", weight: 3 }, "acme/some"],
      },
      auto: {
        strategy: "classify",
        targets: described,
        classifier: { model: "acme/small", default: "general", minConfidence: 0.6, timeoutMs: 1500 },
      },
    },
    prices: { "acme/small": { input: 1000, output: 0 }, "acme/*": { input: 0, output: 0 } },
    retry: { attempts: 1 },
  });

  test("weighted shares sessions by weight, keeps each with one target, and falls back", async () => {
    const modelFor = async (session: number): Promise<unknown> =>
      (await gateway.chat({ model: "spread" }, { "x-session-id": `s${session}` })).headers.get("x-waybill-model");
    const round = (): Promise<unknown[]> => Promise.all(Array.from({ length: 100 }, (_, session) => modelFor(session)));
    const first = await round();
    expect(await round()).toEqual(first);
    expect(Math.abs(first.filter((model) => model === "most").length - 75)).toBeLessThan(15);
    expect(first).not.toContain("spare");

    provider.answer(json({}, 500), json({}, 500), fine);
    expect((await gateway.chat({ model: "spread" })).headers.get("x-waybill-model")).toBe("spare");
  });

  const says = (content: string): Script => json(completion({ content }));
  test.each([
    [says('Sure:\n```json\n{"category": "Code", "confidence": 0.9}\n```'), "coder", "classified"],
    [says('{"category": "research", "confidence": 0.4}'), "chatty", "unsure"],
    [says('{"category": "acme/expensive", "confidence": 1}'), "chatty", "unreadable"],
    [json({}, 500), "chatty", "failed"],
    [stream(NEVER), "chatty", "failed"],
  ])("classify follows its classifier, or else takes the default (%#)", async (verdict, model, reason) => {
    provider.answer(verdict, fine);
    const record = await gateway.record(
      (await gateway.chat({ model: "auto", messages: [{ role: "user", content: "Fix my loop" }] })).id,
    );
    expect(provider.received[0]?.text).toMatch(/code: Programming.*Fix my loop/);
    expect([record.model, stageOf(record, "routing")?.data]).toMatchObject([
      model,
      { strategy: "classify", classifier: { reason } },
    ]);
  });

  test("classify goes by the user's words, not by a tool's result", async () => {
    provider.answer(says('{"category": "code", "confidence": 1}'), fine);
    const messages = [
      { role: "user", content: "Fix my loop" },
      { role: "assistant", content: [{ type: "tool_use", id: "t1", name: "read", input: {} }] },
      { role: "user", content: [{ type: "tool_result", tool_use_id: "t1", content: "A recipe for soup" }] },
    ];
    await (await gateway.post("/v1/messages", { model: "auto", max_tokens: 9, messages })).text();
    expect(provider.received[0]?.text).toContain("Fix my loop");
    expect(provider.received[0]?.text).not.toContain("soup");
  });

  test("the classifier's call is recorded and charged, though the key may not use its model", async () => {
    const key = await gateway.issueKey({
      name: "router",
      models: ["auto"],
      limits: { concurrency: 1 },
      budget: { usd: 5 },
    });
    provider.answer(says('{"category": "code", "confidence": 1}'), fine);
    const { id } = await gateway.chat({ model: "auto" }, { ...key, "x-session-id": "classified" });
    const { pipelineId } = await gateway.record(id);
    expect(await gateway.adminJson("/requests?session=classified")).toMatchObject({
      data: [
        { model: "small", key: "router", parentRequestId: id, pipelineId, cost: { total: 0.011 } },
        { requestId: id, model: "coder" },
      ],
    });
    expect(await gateway.adminJson("/keys/router")).toMatchObject({ spending: { spent: 0.011, held: 0 } });
  });
});

test("a failed attempt that was billed counts against its own provider, in the session and in stats", async () => {
  const { gateway, provider } = await ownGateway((url) => ({
    providers: { backup: { baseUrl: `${url}/v1` } },
    models: { both: { targets: ["acme/first", "backup/second"] } },
    prices: { "*": { input: 2, output: 8 } },
    retry: { attempts: 1 },
  }));
  provider.answer(json({ error: { message: "Lost" }, usage: { prompt_tokens: 50_000, completion_tokens: 0 } }), fine);
  await gateway.chat({ model: "both" }, { "x-session-id": "s" });
  await gateway.flush();

  const [acme, backup] = [
    { usage: { input: 50_000 }, cost: 0.1 },
    { usage: { input: 11 }, cost: 0.000078 },
  ];
  expect(await gateway.session("s")).toMatchObject({ totals: { cost: 0.100078 }, providers: { acme, backup } });
  expect(await gateway.adminJson("/stats?groupBy=provider&model=both")).toMatchObject({
    totals: { calls: 1, cost: 0.100078 },
    groups: [
      { group: "backup", totals: { calls: 1, ...backup } },
      { group: "acme", totals: { calls: 0, ...acme } },
    ],
  });
});

test("an alias may be in any script, but a provider's model may not", async () => {
  const { gateway } = await ownGateway({ models: { 快速: "acme/large" } });
  expect(await gateway.record((await gateway.chat({ model: "快速" })).id)).toMatchObject({
    requestedModel: "快速",
    success: true,
  });
  expect((await gateway.chat({ model: "acme/快速" })).json.error.code).toBe("model_not_found");
});

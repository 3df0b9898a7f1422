import { expect, test } from "vitest";
import type { GatewayConfig } from "../../src/config/schema.ts";
import type { SystemMessage } from "../../src/records/types.ts";
import { Collector, spansIn } from "../support/collector.ts";
import { type Fixture, ownGateway } from "../support/fixture.ts";
import { AS_SUCCESS, answered, type GatewayOptions, type TestGateway } from "../support/gateway.ts";
import { chunk, completion, frame, json, NEVER, PROVIDER_KEY, stream } from "../support/provider.ts";

const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";
const PARENT = "00f067aa0ba902b7";
const [SECRET, LITERAL] = ["collector-secret-0001", "collector-literal-0002"];
const saying = (content: string): { messages: object[] } => ({ messages: [{ role: "user", content }] });

async function traced(
  otlp: Partial<GatewayConfig["otlp"]> = {},
  config: GatewayConfig = {},
  options: GatewayOptions = {},
): Promise<Fixture & { collector: Collector }> {
  const collector = await Collector.open();
  const headers = { authorization: "env:OTLP_KEY", "x-team": LITERAL };
  const fixture = await ownGateway(
    {
      ...config,
      logging: { shards: 1, ...config.logging },
      otlp: { endpoint: collector.endpoint, headers, intervalSeconds: 0, ...otlp },
    },
    { vars: { OTLP_KEY: `Bearer ${SECRET}` }, ...options },
  );
  return { ...fixture, collector };
}

async function warnings(gateway: TestGateway): Promise<string> {
  await gateway.flush();
  return JSON.stringify((await gateway.lines<SystemMessage>("system")).filter(({ level }) => level === "warn"));
}

test("a call is a span in the caller's trace, with its stages and attempts, and without content", async () => {
  const { gateway, provider, collector } = await traced(
    { serviceName: "edge" },
    { prices: { "acme/large": { input: 1, output: 2 } } },
  );
  provider.answer(json({ error: { message: "Cannot do Hello" } }, 500), json(completion()));
  const context = { traceparent: `00-${TRACE}-${PARENT}-01`, "x-session-id": "s", "x-user-id": "ada" };
  const { id } = await gateway.chat({}, context);
  await expect.poll(() => collector.requestIds).toEqual([id]);

  const record = await gateway.record(id);
  const [root, ...children] = collector.spans;
  expect(root).toMatchObject({
    traceId: TRACE,
    parentSpanId: PARENT,
    spanId: id.slice(-16),
    name: "chat large",
    kind: 3,
  });
  expect([root?.startTimeUnixNano, root?.status]).toEqual([`${record.timestamp}000000`, undefined]);
  expect(root?.values).toMatchObject({
    "gen_ai.operation.name": { stringValue: "chat" },
    "gen_ai.provider.name": { stringValue: "acme" },
    "gen_ai.request.model": { stringValue: "large" },
    "gen_ai.conversation.id": { stringValue: "s" },
    "gen_ai.usage.input_tokens": { intValue: "11" },
    "gen_ai.usage.cost": { doubleValue: record.cost?.total },
    "gen_ai.response.finish_reasons": { arrayValue: { values: [{ stringValue: "stop" }] } },
  });
  expect(children.map(({ name }) => name)).toEqual([
    ...record.stages.map(({ stage }) => stage),
    "attempt 1",
    "attempt 2",
  ]);
  expect(children.filter(({ status }) => status?.code === 2).map(({ name }) => name)).toEqual(["attempt 1"]);
  for (const child of children) {
    expect(child).toMatchObject({
      traceId: TRACE,
      parentSpanId: root?.spanId,
      values: { "user.id": { stringValue: "ada" } },
    });
    expect(BigInt(child.endTimeUnixNano)).toBeLessThanOrEqual(BigInt(root?.endTimeUnixNano as string));
  }
  expect(new Set(collector.spans.map(({ spanId }) => /^[0-9a-f]{16}$/.exec(spanId)?.[0])).size).toBe(10);
  expect(collector.last).toMatchObject({
    url: "/v1/traces",
    headers: { authorization: `Bearer ${SECRET}`, "x-team": LITERAL, "content-type": "application/json" },
    body: { resourceSpans: [{ resource: { attributes: [{ key: "service.name", value: { stringValue: "edge" } }] } }] },
  });
  expect(collector.last.text).not.toMatch(/Hello|Hi there/);

  const refused = await gateway.chat({ model: "nowhere" });
  await expect.poll(() => collector.requestIds).toContain(refused.id);
  const failed = collector.spanOf(refused.id);
  expect(failed).toMatchObject({
    name: "chat",
    traceId: refused.id.slice(4),
    status: { code: 2, message: "model_not_found" },
  });
  expect(failed.parentSpanId).toBeUndefined();
});

test("content is the redacted record's, bounded, whether it waits in the journal or is in R2", async () => {
  const { gateway, provider, collector } = await traced(
    { content: true },
    { logging: { fileManagement: { maxFiles: 1 } } },
  );
  const messagesOf = (id: string, side: string): unknown =>
    JSON.parse(collector.spanOf(id).values[`gen_ai.${side}.messages`]?.stringValue as string);
  const weather = { id: "call_1", type: "function", function: { name: "weather", arguments: '{"city":"Oslo"}' } };
  provider.answer(json(completion({ tool_calls: [weather] })));
  const first = await gateway.chat({ ...saying(`Use ${PROVIDER_KEY} ${SECRET} ${LITERAL}`), temperature: 1 });
  await expect.poll(() => collector.requestIds).toEqual([first.id]);
  expect(collector.last.text).not.toMatch(new RegExp(`${PROVIDER_KEY}|${SECRET}|${LITERAL}`));
  expect(collector.spanOf(first.id).values["gen_ai.request.temperature"]).toEqual({ doubleValue: 1 });
  const call = { type: "tool_call", id: "call_1", name: "weather", arguments: { city: "Oslo" } };
  expect(messagesOf(first.id, "output")).toEqual([{ role: "assistant", parts: [call], finish_reason: "tool_calls" }]);

  collector.answer(json({}, 503));
  provider.answer(json({ error: { message: "Too rude" } }, 400), json(completion()));
  const failed = await gateway.chat(saying("One"));
  await gateway.flush();
  const request = { model: "acme/large", max_tokens: 9, system: "Be brief", ...saying("Two") };
  const anthropic = await answered(await gateway.post("/v1/messages", request));
  const long = await gateway.chat({ messages: Array(5).fill({ role: "user", content: "word ".repeat(18_000) }) });
  await gateway.cron(2);
  expect(await gateway.keys("logs/requests/")).toEqual([expect.stringMatching(/\.gz$/)]);
  collector.answer(collector.accept);

  await expect.poll(() => collector.requestIds).toEqual([first.id, failed.id, anthropic.id, long.id]);
  expect(collector.spanOf(failed.id).status?.message).toContain("Too rude");
  expect(messagesOf(failed.id, "input")).toEqual([{ role: "user", parts: [{ type: "text", content: "One" }] }]);
  expect(collector.spanOf(failed.id).values["gen_ai.output.messages"]).toBeUndefined();
  expect(messagesOf(anthropic.id, "input")).toMatchObject([{ role: "system" }, { parts: [{ content: "Two" }] }]);
  expect(messagesOf(anthropic.id, "output")).toMatchObject([{ parts: [{ content: "Hi there" }] }]);
  expect(JSON.stringify(messagesOf(long.id, "input")).length).toBeLessThan(200_000);
  expect(collector.spanOf(long.id).values["waybill.content.cut"]).toEqual({ boolValue: true });
});

test("a hanging collector delays nothing, and after a crash gets the same spans, an abandoned call's too", async () => {
  const { gateway, provider, collector } = await traced(
    { timeoutMs: 60_000 },
    { timeouts: { totalMs: 2000 }, logging: { flushIntervalSeconds: 0.1 } },
  );
  collector.answer(() => NEVER);
  const first = await gateway.chat();
  await expect.poll(() => collector.received).toHaveLength(1);
  const hanging = collector.last;
  const second = await gateway.chat({}, { "x-session-id": "s" });
  await expect.poll(() => gateway.copiesOf(second.id), { interval: 250 }).toEqual(AS_SUCCESS);
  await gateway.flush();
  expect([(await gateway.session("s")).totals.requests, hanging.wasCancelled]).toEqual([1, false]);

  provider.answer(stream(frame(chunk({ role: "assistant", content: "Once" })), NEVER));
  const response = await gateway.post("/v1/chat/completions", { model: "acme/large", ...saying("Bye"), stream: true });
  response.text().catch(() => undefined);
  const abandoned = response.headers.get("x-request-id") as string;
  collector.answer(collector.accept);
  await gateway.restart();

  // Nothing calls the gateway from here on.
  await expect.poll(() => collector.requestIds).toEqual([first.id, second.id, abandoned]);
  expect(collector.spans.slice(0, spansIn(hanging).length)).toEqual(spansIn(hanging));
  expect(collector.spanOf(abandoned).status).toEqual({ code: 2, message: "abandoned" });
  expect(collector.last.headers).toMatchObject({ authorization: `Bearer ${SECRET}`, "x-team": LITERAL });
  const state = gateway.objectFiles();
  expect([collector.endpoint, SECRET, LITERAL].map((text) => state.includes(text))).toEqual([true, false, false]);
});

test("a timeout and a redirect are retried, and a call that is refused is dropped alone", async () => {
  const { gateway, provider, collector } = await traced({ timeoutMs: 500 });
  collector.answer(
    () => NEVER,
    json({}, 307, { location: `${provider.url}/elsewhere` }),
    (response, request) => (request.text.includes("poison") ? json({}, 400) : collector.accept)(response, request),
  );
  const ids: string[] = [];
  for (const tag of ["a", "poison", "b", "c"]) ids.push((await gateway.chat({}, { "x-waybill-tags": tag })).id);
  await expect.poll(() => collector.requestIds).toEqual(ids.toSpliced(1, 1));
  expect(provider.received.map(({ url }) => url)).not.toContain("/elsewhere");
  expect(await warnings(gateway)).toMatch(/did not answer in time.*which were dropped/);
  const dropped = collector.spans.length / 3;
  await expect
    .poll(() => gateway.adminJson("/stats"))
    .toMatchObject({ spans: { dropped, waiting: 0, isFailing: false } });
});

test("a span names the preset, the host and what answered, with no content", async () => {
  const collector = await Collector.open();
  const { gateway } = await ownGateway((url) => ({
    providers: { europe: { preset: "mistral", baseUrl: `${url}/v1`, apiKey: "env:ACME_KEY" } },
    otlp: { endpoint: collector.endpoint, intervalSeconds: 0.1 },
  }));
  const { id } = await gateway.chat({ model: "europe/latest", stream: true });
  await expect.poll(() => collector.requestIds).toEqual([id]);
  expect(collector.spanOf(id).values).toMatchObject({
    "gen_ai.provider.name": { stringValue: "mistral_ai" },
    "gen_ai.response.model": { stringValue: "large" },
    "gen_ai.response.id": { stringValue: "chatcmpl-1" },
    "server.address": { stringValue: "127.0.0.1" },
  });
});

test("a missing secret is named and fails no call; a new collector takes over, and none drops the backlog", async () => {
  const { gateway, collector } = await traced({}, {}, { vars: {} });
  const waiting = await gateway.chat();
  await expect.poll(() => warnings(gateway), { interval: 250 }).toContain("env:OTLP_KEY is not set");
  expect([waiting.status, collector.received]).toEqual([200, []]);

  const next = await Collector.open();
  const logging = { shards: 1 };
  const config = { logging, otlp: { endpoint: next.endpoint, intervalSeconds: 0 } };
  await gateway.restart({ config });
  await gateway.cron();
  await expect.poll(() => next.requestIds).toEqual([waiting.id]);
  expect(collector.received).toEqual([]);

  await gateway.restart({ config: { logging } });
  await gateway.chat({ model: "mock/echo" });
  await gateway.flush();
  await gateway.restart({ config });
  const later = await gateway.chat({ model: "mock/echo" });
  await expect.poll(() => next.requestIds).toContain(later.id);
  expect(next.requestIds.filter((id) => id !== waiting.id)).toEqual([later.id]);

  await gateway.restart({ config: { otlp: { endpoint: `${next.endpoint}?key=1` } } });
  expect((await gateway.chat()).json.error).toMatchObject({ code: "invalid_config", param: "otlp.endpoint" });
});

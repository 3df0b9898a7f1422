import { readFileSync } from "node:fs";
import type OpenAI from "openai";
import { describe, expect, test } from "vitest";
import type { GatewayConfig } from "../../src/config/schema.ts";
import { asObject, asObjects, type JsonObject } from "../../src/lib/json.ts";
import { erase, tracesOf } from "../support/erasure.ts";
import { setFaults } from "../support/faults.ts";
import { type Fixture, ownGateway, sharedGateway } from "../support/fixture.ts";
import { completion, json, type Script } from "../support/provider.ts";
import { messageItem, respond, responseOf } from "../support/responses-wire.ts";
import { strictAnthropic } from "../support/strict-anthropic.ts";
import { strictChat } from "../support/strict-chat.ts";
import { strictGemini } from "../support/strict-gemini.ts";
import { keepingResponses, strictResponses } from "../support/strict-responses.ts";

const STATE = "logs/.state/";
const SOURCE = readFileSync("src/call/call.ts", "utf8");
const tools = [{ type: "function", name: "weather", parameters: { type: "object", properties: {} }, strict: false }];

function configOf(url: string, rest: GatewayConfig = {}): GatewayConfig {
  const local = { baseUrl: `${url}/v1`, apiKey: "state-test-key" };
  const responses = { ...local, protocol: "openai-responses" };
  return {
    providers: { anthropic: local, gemini: local, deepseek: local, openai: responses, other: responses },
    models: {
      resilient: { targets: ["openai/gpt-5", "anthropic/claude-sonnet-4-5"] },
      either: { targets: ["other/gpt-5", "openai/gpt-5"] },
    },
    retry: { attempts: 1 },
    ...rest,
  };
}

interface Result {
  status: number;
  requestId: string;
  id: string;
  output: JsonObject[];
  body: JsonObject;
  error: JsonObject;
}

async function create(
  { gateway }: Fixture,
  request: JsonObject,
  headers: Record<string, string> = {},
): Promise<Result> {
  const response = await gateway.post("/v1/responses", { model: "acme/m", input: "Hi", ...request }, headers);
  const body = (await response.json()) as JsonObject;
  const requestId = response.headers.get("x-request-id") as string;
  const { id, output, error } = body;
  return {
    status: response.status,
    requestId,
    id: id as string,
    output: asObjects(output),
    body,
    error: asObject(error),
  };
}

const referencesTo = (output: JsonObject[]): JsonObject[] => output.map(({ id }) => ({ type: "item_reference", id }));
const resultsFor = (output: JsonObject[]): JsonObject[] =>
  output.flatMap(({ call_id }) => (call_id ? { type: "function_call_output", call_id, output: "Sunny" } : []));
const textsSent = ({ provider }: Fixture): unknown[] => asObjects(provider.last.body.messages).map((m) => m.content);

describe("on default settings", () => {
  const fixture = sharedGateway((url) => configOf(url, { cache: { byDefault: false } }), { entry: "faulty" });
  const { gateway, provider } = fixture;

  const UPSTREAMS: [model: string, script: Script][] = [
    ["deepseek/deepseek-v4-pro", strictChat("deepseek")],
    ["anthropic/claude-sonnet-4-5", strictAnthropic],
    ["gemini/gemini-3-flash-preview", strictGemini],
    ["other/gpt-5", strictResponses],
    ["openai/gpt-5", keepingResponses()],
  ];

  test.each(UPSTREAMS)("the SDK goes on from a streamed response of %s by its id", async (model, script) => {
    provider.answer(script);
    const { responses } = gateway.openai();
    const common = { model, tools: tools as OpenAI.Responses.Tool[] };
    const first = await responses.stream({ ...common, input: "Weather?" }).finalResponse();
    const input = resultsFor(asObjects(first.output)) as unknown as OpenAI.Responses.ResponseInput;
    const second = await responses.create({ ...common, input, previous_response_id: first.id });
    expect(second.output_text).toBe("Done.");
    // Only a provider that keeps the history is spared it.
    expect(provider.last.text.includes("Weather?")).toBe(!model.startsWith("openai/"));
  });

  test("the history is exact, without the earlier instructions, and the record and a replay have it", async () => {
    const secret = `sk-proj-${"Zx81Qw7LmP".repeat(5)}`;
    const first = await create(fixture, { input: `Use ${secret}`, instructions: "Old" });
    const second = await create(fixture, { input: "Again", instructions: "New", previous_response_id: first.id });
    expect(textsSent(fixture)).toEqual(["New", `Use ${secret}`, "Hi there", "Again"]);
    expect(second.body).toMatchObject({ previous_response_id: first.id, store: true });

    const record = await gateway.record(second.requestId);
    expect(record.conversation).toMatchObject({ turn: 2, previous: first.requestId });
    expect(asObject(record.request?.body).input).toHaveLength(3);
    await gateway.flush();
    expect(await tracesOf(gateway, secret)).toEqual([]);
    expect((await gateway.admin(`/requests/${second.requestId}/replay`, { method: "POST", body: "{}" })).status).toBe(
      200,
    );
    expect(textsSent(fixture).slice(2)).toEqual(["Hi there", "Again"]);
  });

  test.each(["previous_response_id", "item_reference"])("%s survives a fallback, and the way back", async (way) => {
    const keeping = keepingResponses();
    provider.answer(keeping, json({ error: { message: "Down" } }, 503), strictAnthropic, keeping);
    const question = { role: "user", content: "Weather?" };
    const first = await create(fixture, { model: "resilient", tools, input: [question] });
    const history = [question, ...referencesTo(first.output), ...resultsFor(first.output)];
    const next = way === "item_reference" ? { input: history } : { input: history.slice(-2), [way]: first.id };
    const second = await create(fixture, { model: "resilient", tools, ...next });
    expect(second.status).toBe(200);
    expect(provider.received[1]?.body).toMatchObject(next);
    expect(provider.last).toMatchObject({ url: "/v1/messages", text: expect.stringMatching(/Weather\?.*Oslo.*Sunny/) });

    const third = await create(fixture, {
      model: "resilient",
      tools,
      input: "Thanks",
      previous_response_id: second.id,
    });
    expect(third.status).toBe(200);
    expect(provider.last).toMatchObject({
      url: "/v1/responses",
      text: expect.stringMatching(/Weather\?.*Done.*Thanks/),
    });
  });

  test("a later call goes to the provider that made the response, and another is not sent its ids", async () => {
    provider.answer(keepingResponses());
    const first = await create(fixture, { model: "openai/gpt-5", tools });
    const next = { tools, input: resultsFor(first.output), previous_response_id: first.id };
    const second = await create(fixture, { model: "either", ...next });
    expect(await gateway.record(second.requestId)).toMatchObject({ provider: "openai", outcome: "success" });
    provider.answer(strictResponses);
    expect((await create(fixture, { model: "other/gpt-5", ...next })).status).toBe(200);
  });

  test.each(["acme/m", "openai/gpt-5"])("what %s made for one key is 404 to another", async (model) => {
    if (model !== "acme/m") provider.answer(keepingResponses());
    const first = await create(fixture, { model });
    const stranger = await gateway.issueKey({ name: `stranger-${model.length}` });
    const id = first.output[0]?.id;
    const requests = [
      { previous_response_id: first.id },
      { previous_response_id: first.id, store: false },
      { input: [{ type: "item_reference", id }] },
      { input: [{ id }, { type: "item_reference", id: "msg_unseen" }] },
      ...(model === "acme/m" ? [] : [{ input: first.output }]),
    ];
    for (const request of requests) expect((await create(fixture, { model, ...request }, stranger)).status).toBe(404);
    expect(provider.received).toHaveLength(1);
  });

  test("an id that the gateway never saw passes, and only that provider can go on", async () => {
    provider.answer(respond(responseOf([messageItem("Yes", "msg_later")], { id: "resp_later", store: true })));
    await create(fixture, { model: "openai/gpt-5", previous_response_id: "resp_elsewhere" });
    expect(provider.last.body).toMatchObject({ previous_response_id: "resp_elsewhere", input: "Hi" });
    const refused = await create(fixture, { previous_response_id: "resp_later" });
    expect(refused).toMatchObject({ status: 400, error: { param: "previous_response_id" } });
    const next = await create(fixture, { model: "either", previous_response_id: "resp_later" });
    expect((await gateway.record(next.requestId)).provider).toBe("openai");
  });

  test("store: false keeps nothing and asks no store of ids", async () => {
    await setFaults(gateway);
    const first = await create(fixture, { store: false });
    expect((await setFaults(gateway)).steps.filter((step) => /Ids|state\//.test(step))).toEqual([]);
    expect(first.body.store).toBe(false);
    expect((await create(fixture, { previous_response_id: first.id })).error.message).toMatch(/store: false/);
  });

  test("the cache tells histories apart, and a cached response can be gone on from", async () => {
    const cached = { "x-waybill-cache": "true" };
    const [tea, coffee] = [await create(fixture, { input: "Tea" }), await create(fixture, { input: "Coffee" })];
    let last = tea;
    for (const { id } of [coffee, tea, tea]) last = await create(fixture, { previous_response_id: id }, cached);
    expect(provider.received).toHaveLength(4);
    await create(fixture, { input: "More", previous_response_id: last.id });
    expect(textsSent(fixture)).toEqual(["Tea", "Hi there", "Hi", "Hi there", "More"]);
  });

  test("a budget reserves for the whole history", async () => {
    const model = "deepseek/deepseek-chat";
    const key = await gateway.issueKey({ name: "thrifty", budget: { usd: 100, period: "day" } });
    const reserved = async ({ requestId }: Result): Promise<number> =>
      Number(/"reserved":([\d.e-]+)/.exec(JSON.stringify(await gateway.record(requestId)))?.[1]);
    const first = await create(fixture, { model, input: SOURCE }, key);
    const second = await create(fixture, { model, previous_response_id: first.id }, key);
    expect(await reserved(second)).toBeGreaterThan(await reserved(first));
  });

  test.each(["its id", "references", "the whole history"])("a conversation by %s is not quadratic", async (way) => {
    const bucket = await gateway.bucket();
    const size = async (): Promise<number> =>
      (await bucket.list({ prefix: STATE })).objects.reduce((sum, object) => sum + object.size, 0);
    const before = await size();
    const turns = 18;
    const history: JsonObject[] = [];
    const expected: string[] = [];
    let last: Result | undefined;
    for (let turn = 0; turn < turns; turn++) {
      provider.answer(json(completion({ content: `Answer ${turn}` })));
      const asked = { role: "user", content: `${way} ${turn}\n${SOURCE}` };
      const request =
        way === "its id" ? { input: [asked], previous_response_id: last?.id } : { input: [...history, asked] };
      last = await create(fixture, request);
      const answer = { role: "assistant", content: `Answer ${turn}` };
      history.push(asked, ...(way === "references" ? referencesTo(last.output) : [answer]));
      expected.push(asked.content, answer.content);
    }
    await create(fixture, { previous_response_id: last?.id, store: false });
    expect(textsSent(fixture)).toEqual([...expected, "Hi"]);
    // Each turn's whole input would be 9.5 times the text.
    expect((await size()) - before).toBeLessThan(2.5 * turns * SOURCE.length);
  });

  test("references cannot make a request larger than the limit", async () => {
    provider.answer(json(completion({ content: SOURCE.repeat(10) })));
    const { output } = await create(fixture, {});
    const refused = await create(fixture, { input: Array(1000).fill(referencesTo(output)[0]) });
    expect(refused).toMatchObject({ status: 413, error: { message: expect.stringContaining("24 MB") } });
  });

  test("a failing bucket fails no answer, and only a call that cannot do without it", async () => {
    const kept = await create(fixture, {});
    provider.answer(keepingResponses());
    const held = await create(fixture, { model: "openai/gpt-5", tools });
    await setFaults(gateway, { at: "worker LOGS.(put|get) logs/.state/", mode: "fail" });
    const input = resultsFor(held.output);
    const answered = await create(fixture, { model: "openai/gpt-5", tools, input, previous_response_id: held.id });
    const refused = await create(fixture, { previous_response_id: kept.id });
    await setFaults(gateway);
    expect(answered.status).toBe(200);
    expect((await gateway.record(answered.requestId)).warnings.join()).toMatch(/could not be kept/);
    expect(refused).toMatchObject({ status: 503, error: { code: "state_unavailable" } });
  });
});

test("state is erased with its user, session, key or call, and expires", async () => {
  const fixture = await ownGateway((url) => configOf(url, { state: { retentionDays: 2 } }));
  const { gateway, provider } = fixture;
  const kept = await create(fixture, {}, { "x-user-id": "neighbour" });
  const others = await gateway.keys(STATE);
  const cases: [Record<string, string>, (made: Result) => JsonObject][] = [
    [{ "x-user-id": "quokka" }, () => ({ user: "quokka" })],
    [{ "x-session-id": "quokka-chat" }, () => ({ session: "quokka-chat" })],
    [await gateway.issueKey({ name: "leaver" }), () => ({ key: "leaver" })],
    [{}, ({ requestId }) => ({ requestIds: [requestId] })],
  ];
  for (const [headers, selection] of cases) {
    const made = await create(fixture, { input: `quokka ${SOURCE}` }, headers);
    const [object] = (await gateway.keys(STATE)).filter((key) => !others.includes(key));
    const name = object?.slice(-32) as string;
    await gateway.record(made.requestId);
    expect(await tracesOf(gateway, name)).not.toEqual([]);
    await erase(gateway, selection(made));
    expect(await gateway.keys(STATE)).toEqual(others);
    expect(await tracesOf(gateway, `quokka|${name}|${made.id}`)).toEqual([]);
    const key = headers.authorization ? headers : {};
    expect((await create(fixture, { previous_response_id: made.id }, key)).status).toBe(400);
  }

  // A call in flight is kept only after its erasure has finished.
  const release = Promise.withResolvers<void>();
  provider.answer((...args) => release.promise.then(() => json(completion())(...args)));
  const inFlight = create(fixture, {}, { "x-user-id": "numbat" });
  await expect.poll(() => provider.received).toHaveLength(1);
  await erase(gateway, { user: "numbat" });
  release.resolve();
  expect((await inFlight).status).toBe(200);
  await expect.poll(() => gateway.keys(STATE), { timeout: 30_000 }).toEqual(others);

  // The provider still has this one, so it stays its key's.
  provider.answer(keepingResponses());
  const held = await create(fixture, { model: "openai/gpt-5" }, { "x-user-id": "wombat" });
  await gateway.record(held.requestId);
  await erase(gateway, { user: "wombat" });
  expect(await gateway.keys(STATE)).toEqual(others);
  const stranger = await gateway.issueKey({ name: "stranger" });
  expect((await create(fixture, { model: "openai/gpt-5", previous_response_id: held.id }, stranger)).status).toBe(404);

  provider.answer();
  await gateway.cron(1);
  expect((await create(fixture, { previous_response_id: kept.id, store: false })).status).toBe(200);
  await gateway.cron(3);
  expect(await gateway.keys(STATE)).toEqual([]);
  expect((await create(fixture, { previous_response_id: kept.id })).status).toBe(404);
}, 120_000);

test("guardrails see the history, and masked data is not kept", async () => {
  const fixture = await ownGateway((url) => configOf(url, { guardrails: { personalData: { action: "mask" } } }));
  fixture.provider.answer(json(completion({ content: "Try help@example.org" })));
  const first = await create(fixture, { input: "I am reader@example.org" });
  await create(fixture, { previous_response_id: first.id });
  expect(textsSent(fixture)).toHaveLength(3);
  expect(fixture.provider.last.text).not.toContain("@example.org");

  await fixture.gateway.restart({ config: configOf(fixture.provider.url), vars: {} });
  await create(fixture, { model: "deepseek/deepseek-chat", previous_response_id: first.id });
  expect(textsSent(fixture)).toEqual([expect.stringMatching(/^I am [^@]+$/), "Try help@example.org", "Hi"]);
});

test.each<[string, GatewayConfig]>([
  ["logging.enabled is false", { logging: { enabled: false } }],
  ["storeBodies is false", { logging: { contentFiltering: { storeBodies: false } } }],
  ["state.retentionDays is 0", { state: { retentionDays: 0 } }],
])("where %s nothing is kept, and ids are still their key's", async (setting, config) => {
  const fixture = await ownGateway((url) => configOf(url, config));
  const first = await create(fixture, {});
  expect(first.body.store).toBe(false);
  for (const request of [{ previous_response_id: first.id }, { input: referencesTo(first.output) }]) {
    expect(await create(fixture, request)).toMatchObject({
      status: 400,
      error: { message: expect.stringContaining(setting) },
    });
  }

  fixture.provider.answer(keepingResponses());
  const held = await create(fixture, { model: "openai/gpt-5" });
  const next = { model: "either", input: resultsFor(held.output), previous_response_id: held.id };
  expect((await create(fixture, next, await fixture.gateway.issueKey({ name: "stranger" }))).status).toBe(404);
  expect((await create(fixture, next)).status).toBe(200);
  expect(await fixture.gateway.keys(STATE)).toEqual([]);
});

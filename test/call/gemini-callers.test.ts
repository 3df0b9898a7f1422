// The controls and the record, for a body that has `contents` and a path that has the model.
import { expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import type { ListedCall, MessageLine } from "../../src/records/types.ts";
import { Collector } from "../support/collector.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { type Answered, answered, GATEWAY_KEY, stageOf } from "../support/gateway.ts";
import { completion, json } from "../support/provider.ts";
import { answerWithParts } from "../support/strict-gemini.ts";

const { gateway, provider } = sharedGateway((url) => ({
  providers: { google: { protocol: "gemini", baseUrl: `${url}/v1beta`, apiKey: "env:ACME_KEY" } },
  prices: { "acme/large": { input: 0, output: 1_000_000 } },
  cache: { ttlSeconds: 60 },
  guardrails: { personalData: { action: "mask" }, toolSecrets: "block" },
  logging: { history: "once" },
}));
const user = (text: string): JsonObject => ({ role: "user", parts: [{ text }] });
const HELLO = { contents: [user("Hello")] };
const LARGE = "acme/large:generateContent";
const FLASH = "google/gemini-2.5-flash:streamGenerateContent?alt=sse";

async function post(path: string, body: unknown = HELLO, headers: Record<string, string> = {}): Promise<Answered> {
  return answered(await gateway.post(`/v1beta/models/${path}`, body, headers));
}

test("a key in the URL is taken on Gemini's routes alone, and is never stored or sent on", async () => {
  const key = (await gateway.issueKey({ name: "in-url", role: "admin" })).authorization.slice("Bearer ".length);
  const init = { method: "POST", body: JSON.stringify(HELLO), headers: { "x-waybill-debug": "all" } };
  const { id } = await answered(await fetch(`${gateway.url}/v1beta/models/${LARGE}?key=${key}`, init));
  expect(await gateway.record(id)).toMatchObject({ key: "in-url", protocol: "gemini", requestedModel: "acme/large" });
  await gateway.flush();
  expect((await gateway.stored()) + JSON.stringify(provider.received)).not.toContain(key);
  expect((await fetch(`${gateway.url}/admin/requests?key=${key}`)).status).toBe(401);
  expect((await fetch(`${gateway.url}/v1/chat/completions?key=${GATEWAY_KEY}`, init)).status).toBe(401);
});

test("a key's models are judged by the path, whatever the body says", async () => {
  const key = await gateway.issueKey({ name: "narrow", models: ["mock/echo"] });
  for (const method of ["generateContent", "countTokens", "embedContent"]) {
    const { json: answer } = await post(
      `acme/large:${method}`,
      { ...HELLO, content: user("a"), model: "mock/echo" },
      key,
    );
    expect(answer.error).toMatchObject({ status: "PERMISSION_DENIED", details: [{ reason: "model_not_allowed" }] });
  }
  const listed = await fetch(`${gateway.url}/v1beta/models`, { headers: key });
  expect(await listed.json()).toMatchObject({ models: [{ name: "models/mock/echo" }] });
});

test("a budget reserves the output limit of each candidate, however it is spelled", async () => {
  const key = await gateway.issueKey({ name: "thrifty", budget: { usd: 100 } });
  const { id } = await post(LARGE, { ...HELLO, generationConfig: { maxOutputTokens: 20, candidateCount: 2 } }, key);
  expect(stageOf(await gateway.record(id), "budget")?.data?.reserved).toBe(40);
  const greedy = { ...HELLO, max_tokens: 1, generation_config: { max_output_tokens: "200" } };
  expect((await post(LARGE, greedy, key)).status).toBe(402);
});

test("the cache tells models and methods apart, and serves a stream in either framing", async () => {
  const ask = (path: string): Promise<Answered> => post(path, HELLO, { "x-waybill-cache": "true" });
  const streamed = "acme/large:streamGenerateContent";
  const answers: Answered[] = [];
  for (const path of [LARGE, LARGE, "acme/small:generateContent", `${streamed}?alt=sse`, streamed]) {
    answers.push(await ask(path));
  }
  expect(answers.map(({ headers }) => headers.get("x-waybill-cache"))).toEqual(["miss", "hit", "miss", "miss", "hit"]);
  expect(answers[4]?.json).toEqual(answers[3]?.events.map((event) => JSON.parse(event)));
});

test("guardrails read every part, and leave signatures and media alone", async () => {
  const address = "ana@lima-weather.pe";
  const sealed = {
    thoughtSignature: "4111111111111111",
    inlineData: { mimeType: "image/png", data: "4111111111111111" },
  };
  const contents = [
    user(address),
    { role: "model", parts: [{ functionCall: { name: "mail", args: { id: address } } }, sealed] },
    { role: "user", parts: [{ functionResponse: { name: "mail", response: { user_id: address } } }] },
  ];
  provider.answer(
    answerWithParts([{ text: "Sent" }]),
    json({ embeddings: [{ values: [1] }] }),
    json({ totalTokens: 1 }),
  );
  await post(FLASH, { system_instruction: user(address), contents });
  expect(provider.last.text).toContain(JSON.stringify(sealed));
  await post("google/e:batchEmbedContents", { requests: [{ content: user(address), title: address }] });
  await post("google/e:countTokens", { generateContentRequest: { contents } });
  expect(provider.received.map(({ text }) => text.match(/\[EMAIL/g)?.length)).toEqual([4, 2, 3]);

  const parametersJsonSchema = { properties: { apiKey: { type: "string" } } };
  const refused = await post(LARGE, {
    ...HELLO,
    tools: [{ functionDeclarations: [{ name: "a", parametersJsonSchema }] }],
  });
  expect(refused.json.error.details).toMatchObject([{ reason: "tool_secret" }]);
});

test("a tool loop without ids is one conversation, stored once, previewed, searchable and replayed", async () => {
  const secret = `ghp_${"a1B2c3".repeat(6)}`;
  const image = { inlineData: { mimeType: "image/png", data: btoa("a picture") } };
  const call = { functionCall: { name: "read_file", args: { path: "kestrel.ts" } } };
  const result = {
    functionResponse: { name: "read_file", response: { output: `export const osprey = "${secret}";` } },
  };
  const systemInstruction = { parts: [{ text: "Be careful. ".repeat(200) }] };
  const opening = [{ role: "user", parts: [{ text: "Mend the kestrel" }, image] }];
  provider.answer(answerWithParts([{ text: "Read" }, { text: "ing." }, call]), answerWithParts([{ text: "Mended." }]));
  const first = await post(FLASH, { systemInstruction, contents: opening });
  await gateway.record(first.id);
  const pieces = [{ text: "Read" }, { text: "ing." }, call].map((part) => ({ role: "model", parts: [part] }));
  const body = { systemInstruction, contents: [...opening, ...pieces, { role: "user", parts: [result] }] };
  const { id } = await post(FLASH, body);

  const record = await gateway.record(id);
  expect(record.conversation).toMatchObject({ turn: 2, previous: first.id });
  expect(Object.keys(record.request.body as object)).toEqual(["systemInstruction", "contents"]);
  expect(JSON.stringify(record.request.body)).toContain("@@@waybillMedia:type=image/png");
  await gateway.flush();
  expect(await gateway.stored()).not.toContain(secret);
  expect((await gateway.lines("requests")).find(({ requestId }) => requestId === id)?.request).toHaveProperty(
    "builtOn",
  );
  const lines = (await gateway.lines<MessageLine>("messages")).filter(
    (line) => line.conversationId === record.conversation?.id,
  );
  expect(lines).toMatchObject([
    { role: "system" },
    { role: "user", text: expect.stringContaining("Mend the kestrel") },
    { role: "assistant", text: "Reading.", toolCalls: [{ id: "read_file", arguments: '{"path":"kestrel.ts"}' }] },
    { role: "tool", toolCallId: "read_file", text: expect.stringContaining("export const osprey") },
    { role: "assistant", text: "Mended." },
  ]);
  const found = await gateway.adminJson<{ data: ListedCall[] }>("/requests?q=kestrel.ts");
  expect(found.data).toMatchObject([
    { requestId: first.id, preview: "Mend the kestrel\nReading. read_file(kestrel.ts)" },
  ]);

  const replay = async (how: JsonObject): Promise<Answered> =>
    answered(await gateway.admin(`/requests/${first.id}/replay`, { method: "POST", body: JSON.stringify(how) }));
  provider.answer();
  expect((await replay({ mode: "recorded" })).text).toMatch(/Reading\..*kestrel\.ts/s);
  expect((await replay({ model: "acme/small" })).text).toContain('"text":" there"');
  expect(provider.received.map(({ body: sent }) => sent.model)).toEqual(["small"]);
  expect(provider.last.text).toContain(`data:image/png;base64,${image.inlineData.data}`);
});

test("a secret in reasoning is masked within the signature that carries it, for Anthropic's callers too", async () => {
  const secret = `ghp_${"d4E5f6".repeat(6)}`;
  const tool_calls = [{ id: "call_1", type: "function", function: { name: "push", arguments: "{}" } }];
  const reasoning_details = [{ type: "reasoning.text", text: `I will use ${secret} next.` }];
  provider.answer(json(completion({ reasoning_details, tool_calls })));
  const opened = (text: string): string => {
    const [, pack = ""] = /"(?:thoughtSignature":"|waybill\.1\.)([^"]+)/.exec(text) ?? [];
    return Buffer.from(pack, "base64").toString();
  };
  const messages = [{ role: "user", content: "Push" }];
  const anthropic = await answered(
    await gateway.post("/v1/messages", { model: "acme/large", max_tokens: 9, messages }),
  );
  for (const { id, text } of [await post(LARGE, { contents: [{ parts: [{ text: "Push" }] }] }), anthropic]) {
    expect(opened(text)).toContain(secret);
    expect(opened(JSON.stringify((await gateway.record(id)).response.body))).toContain("I will use [REDACTED] next.");
  }
});

test("a changed system instruction is named as the cause of a cache break", async () => {
  const ask = async (time: string, contents: JsonObject[], prompt: number): Promise<unknown> => {
    provider.answer(
      answerWithParts([{ text: "Noted." }], { usageMetadata: { promptTokenCount: prompt, candidatesTokenCount: 1 } }),
    );
    const { id } = await post(
      FLASH,
      { systemInstruction: { parts: [{ text: `It is ${time}.` }] }, contents },
      { "x-session-id": "clock" },
    );
    return (await gateway.record(id)).cacheBreak;
  };
  await ask("noon", [user("Watch the clock")], 9000);
  const later = [user("Watch the clock"), { role: "model", parts: [{ text: "Noted." }] }, user("And now?")];
  expect(await ask("one", later, 9100)).toMatchObject({ cause: "system", path: "systemInstruction.parts[0]" });
});

test("a span has the messages and the settings", async () => {
  const collector = await Collector.open();
  const own = await ownGateway({ otlp: { endpoint: collector.endpoint, intervalSeconds: 0, content: true } });
  own.provider.answer(json(completion({ content: "Hei" })));
  await own.gateway.post(`/v1beta/models/${LARGE}`, { ...HELLO, generationConfig: { maxOutputTokens: 9 } });
  await expect.poll(() => collector.spans.length, { timeout: 10_000 }).toBeGreaterThan(0);
  expect(collector.spans.find(({ name }) => name === "chat large")?.values).toMatchObject({
    "gen_ai.request.max_tokens": { intValue: "9" },
    "gen_ai.input.messages": { stringValue: expect.stringContaining('"content":"Hello"') },
    "gen_ai.output.messages": { stringValue: expect.stringContaining('"content":"Hei"') },
  });
});

// Gemini's API as Google's SDK, and a hand-written request, meet it.

import { FunctionCallingConfigMode, type Part, Type } from "@google/genai";
import { describe, expect, test } from "vitest";
import { asObjects, type JsonObject } from "../../src/lib/json.ts";
import { answerOf } from "../../src/records/conversations/read.ts";
import { google } from "../support/clients.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { type Answered, answered, GATEWAY_KEY } from "../support/gateway.ts";
import { chunk, completion, DROP, frame, json, NEVER, stream, textEvents } from "../support/provider.ts";
import { strictAnthropic, THOUGHT } from "../support/strict-anthropic.ts";
import { answerWithParts, geminiAnswer, geminiError, strictGemini } from "../support/strict-gemini.ts";

const { gateway, provider } = sharedGateway((url) => ({
  providers: {
    google: { protocol: "gemini", baseUrl: `${url}/v1beta`, apiKey: "env:ACME_KEY", models: ["gemini-3-flash"] },
    anthropic: { baseUrl: `${url}/v1`, apiKey: "env:ACME_KEY", models: [] },
    acme: { baseUrl: `${url}/v1`, apiKey: "env:ACME_KEY", models: ["large"] },
  },
  cors: { origins: ["https://app.example"] },
  retry: { attempts: 1 },
}));
const model = "acme/large";
const FLASH = "google/gemini-3-flash";
const HELLO = { contents: [{ role: "user", parts: [{ text: "Hello" }] }] };
const ai = (): ReturnType<typeof google> => google(gateway.url);

async function post(path: string, body: unknown = HELLO): Promise<Answered> {
  return answered(await gateway.post(`/v1beta/models/${path}`, body));
}

async function sentFor(body: JsonObject): Promise<JsonObject> {
  const { status, text } = await post(`${model}:generateContent`, { ...HELLO, ...body });
  expect(status, text).toBe(200);
  return provider.last.body;
}

describe("routes", () => {
  test.each(["v1beta", "v1alpha", "v1"])("%s generates, and lists models a page at a time", async (apiVersion) => {
    const { models } = google(gateway.url, GATEWAY_KEY, { apiVersion });
    expect(await models.generateContent({ model, contents: "Hello" })).toMatchObject({
      candidates: [{ content: { role: "model", parts: [{ text: "Hi there" }] }, finishReason: "STOP" }],
      usageMetadata: { promptTokenCount: 11, candidatesTokenCount: 7, totalTokenCount: 18 },
    });
    const names = (await Array.fromAsync(await models.list({ config: { pageSize: 4 } }))).map(({ name }) => name);
    const { data } = await gateway.openai().models.list();
    expect(names).toEqual(data.map(({ id }) => `models/${id}`));
    expect((await models.get({ model: FLASH })).supportedActions).toContain("generateContent");
    await expect(models.get({ model: "nobody/none" })).rejects.toMatchObject({ status: 404 });
  });

  test.each(["acme/org/llama:8b", "acme%2Forg%2Fllama%3A8b"])("the model may be written %s", async (name) => {
    await post(`${name}:generateContent`, { ...HELLO, model: "mock/echo", stream: true });
    expect(provider.last.body).toEqual({ model: "org/llama:8b", messages: [{ role: "user", content: "Hello" }] });
  });

  test("Google's own names need no prefix", async () => {
    const own = await ownGateway((url) => ({
      providers: { gemini: { baseUrl: `${url}/v1beta`, apiKey: "env:ACME_KEY" } },
    }));
    own.provider.answer(answerWithParts([{ text: "Hei" }]));
    const { models } = google(own.gateway.url);
    expect((await models.generateContent({ model: "gemini-2.5-flash", contents: "Hello" })).text).toBe("Hei");
    expect(own.provider.last.url).toBe("/v1beta/models/gemini-2.5-flash:generateContent");
  });

  test("without alt=sse a stream is a JSON array, even when it breaks", async () => {
    const whole = await post(`${model}:streamGenerateContent`);
    expect(whole.json).toMatchObject([
      ...["Hi", " there"].map((text) => ({ candidates: [{ content: { parts: [{ text }] } }] })),
      { candidates: [{ finishReason: "STOP" }], usageMetadata: { totalTokenCount: 18 } },
    ]);
    provider.answer(stream(frame(chunk({ content: "Hi" })), 50, DROP));
    expect((await post(`${model}:streamGenerateContent`)).json).toMatchObject([{}, { error: { code: 502 } }]);
  });

  test("a silent stream is kept alive with blank lines, and a hang-up reaches the provider", async () => {
    const [first, ...rest] = textEvents("Hi", " there");
    provider.answer(stream(frame(first), 2300, frame(...rest)));
    const { text } = await post(`${model}:streamGenerateContent?alt=sse`);
    expect(text).toContain("\n\n\n\n");
    expect(text.split("\n").filter((line) => line && !line.startsWith("data: {"))).toEqual([]);

    provider.answer(stream(frame(first), NEVER));
    const hangUp = new AbortController();
    const { body } = await gateway.post(`/v1beta/models/${model}:streamGenerateContent`, HELLO, {}, hangUp.signal);
    expect(new TextDecoder().decode((await body?.getReader().read())?.value)).toMatch(/^\[\{.*"Hi"/);
    hangUp.abort();
    await expect.poll(() => provider.last.wasCancelled, { timeout: 10_000 }).toBe(true);
  });

  test("a page of an allowed origin may call", async () => {
    const headers = { origin: "https://app.example", "access-control-request-headers": "x-goog-api-key" };
    const response = await fetch(`${gateway.url}/v1beta/models/${model}:generateContent`, {
      method: "OPTIONS",
      headers,
    });
    expect([response.status, response.headers.get("access-control-allow-headers")]).toEqual([204, "x-goog-api-key"]);
  });
});

describe("errors have Google's shape", () => {
  test.each([
    [`${model}:generateContent`, {}, 400, "INVALID_ARGUMENT", "contents"],
    [`${model}:countTokens`, {}, 400, "INVALID_ARGUMENT", "contents"],
    [`${model}:batchEmbedContents`, { requests: [{}] }, 400, "INVALID_ARGUMENT", "requests[0].content"],
    [`${model}:generateContent`, { contents: [{ role: "robot" }] }, 400, "INVALID_ARGUMENT", "contents[0].role"],
    [`${model}:generateContent`, { ...HELLO, cachedContent: "a" }, 400, "INVALID_ARGUMENT", "cachedContent"],
    [`${model}:generateContent`, { ...HELLO, tools: [{ googleSearch: {} }] }, 400, "INVALID_ARGUMENT", "googleSearch"],
    [`${model}:predict`, HELLO, 404, "NOT_FOUND", ":generateContent"],
    ["nobody/none:generateContent", HELLO, 404, "NOT_FOUND", "nobody"],
  ])("%s with %j", async (path, body, code, status, words) => {
    expect((await post(path, body)).json.error).toMatchObject({
      code,
      status,
      message: expect.stringContaining(words),
    });
    expect(provider.received).toEqual([]);
  });

  test("a wrong key", async () => {
    await expect(google(gateway.url, "wrong").models.generateContent({ model, contents: "Hi" })).rejects.toThrow(
      /x-goog-api-key.*UNAUTHENTICATED/,
    );
  });

  test("another provider's rate limit has its delay, and its overflow Google's words", async () => {
    provider.answer(json({ error: { message: "Slow down" } }, 429, { "retry-after": "7" }));
    expect((await post(`${model}:generateContent`)).json.error).toMatchObject({
      status: "RESOURCE_EXHAUSTED",
      details: [{ "@type": "type.googleapis.com/google.rpc.RetryInfo", retryDelay: "7s" }],
    });
    provider.answer(json({ error: { message: "Too long", code: "context_length_exceeded" } }, 400));
    expect((await post(`${model}:generateContent`)).json.error.message).toMatch(/exceeds the maximum number of tokens/);
  });

  test("Google's own is kept whole", async () => {
    const error = geminiError(400, "FAILED_PRECONDITION", "Not in your country.", [{ reason: "LOCATION" }]);
    provider.answer(json(error, 400));
    expect((await post(`${FLASH}:generateContent`)).json).toEqual(error);
  });

  test("a stream that breaks makes the SDK raise", async () => {
    provider.answer(stream(frame(chunk({ content: "Hi" })), 50, DROP));
    const pieces = await ai().models.generateContentStream({ model, contents: "Hi" });
    await expect(Array.fromAsync(pieces)).rejects.toMatchObject({ status: 502 });
  });
});

describe("to a Gemini provider", () => {
  test("the bytes are relayed both ways", async () => {
    const body = '{"contents": [ {"parts":[{"text":"\\u0041"}]} ],"novel":{"n":12345678901234567890}}';
    const answer = ` ${JSON.stringify(geminiAnswer([{ text: "Hi" }], "STOP", { novel: 1 }))}\n`;
    provider.answer(json(answer));
    expect((await post(`${FLASH}:generateContent`, body)).text).toBe(answer);
    expect(provider.last).toMatchObject({ url: "/v1beta/models/gemini-3-flash:generateContent", text: body });

    const parts = [{ text: "Hm", thought: true }, { text: "Hi" }, { text: "!" }];
    provider.answer(answerWithParts(parts));
    const { id, events } = await post(`${FLASH}:streamGenerateContent?alt=sse`);
    expect(events.slice(0, 3)).toEqual(parts.map((part) => JSON.stringify(geminiAnswer([part]))));
    expect((await gateway.record(id)).response.body).toEqual(geminiAnswer([parts[0] as Part, { text: "Hi!" }], "STOP"));
  });

  test("counts and embeddings are its own", async () => {
    provider.answer(json({ totalTokens: 88 }));
    expect((await ai().models.countTokens({ model: FLASH, contents: "Hello" })).totalTokens).toBe(88);
    await post(`${FLASH}:countTokens`, { generateContentRequest: { model: `models/${FLASH}`, ...HELLO } });
    expect(provider.last.url).toBe("/v1beta/models/gemini-3-flash:countTokens");
    expect(provider.last.body).toEqual({ generateContentRequest: { model: "models/gemini-3-flash", ...HELLO } });

    provider.answer(json({ embeddings: [{ values: [1, 2] }] }));
    const asked = { model: "google/gemini-embedding-001", contents: "a", config: { taskType: "CLUSTERING" } };
    expect((await ai().models.embedContent(asked)).embeddings).toEqual([{ values: [1, 2] }]);
    expect(provider.last.body.requests).toMatchObject([
      { model: "models/gemini-embedding-001", taskType: "CLUSTERING" },
    ]);

    const answer = { embedding: { values: [3] }, usageMetadata: { promptTokenCount: 5 } };
    provider.answer(json(answer));
    const one = await post("google/gemini-embedding-001:embedContent", { content: HELLO.contents[0] });
    expect([one.json, provider.last.url]).toEqual([answer, "/v1beta/models/gemini-embedding-001:embedContent"]);
    expect(await gateway.record(one.id)).toMatchObject({
      operation: "embeddings",
      usage: { input: 5, estimated: false },
    });
  });
});

describe("to any other provider", () => {
  test("a count is an estimate that says so, and embeddings are translated", async () => {
    const request = { systemInstruction: { parts: [{ text: "word ".repeat(80) }] }, contents: [{ parts: [] }] };
    const { json: count } = await post("anthropic/claude-sonnet-4-5:countTokens", { generateContentRequest: request });
    expect([count, provider.received]).toEqual([{ totalTokens: 100, estimated: true }, []]);

    const data = [1, 0].map((index) => ({ index, embedding: [index, 0.5] }));
    provider.answer(json({ data, usage: { prompt_tokens: 2 } }), json({ data: data.slice(1) }));
    const { embeddings } = await ai().models.embedContent({
      model,
      contents: ["a", "b"],
      config: { outputDimensionality: 2 },
    });
    expect(embeddings).toEqual([{ values: [0, 0.5] }, { values: [1, 0.5] }]);
    expect(provider.last.body).toEqual({ model: "large", input: ["a", "b"], dimensions: 2 });
    const one = await post(`${model}:embedContent`, { content: HELLO.contents[0] });
    expect(one.json).toEqual({ embedding: { values: [0, 0.5] } });
  });

  test("settings, schemas and media are translated", async () => {
    const schema = {
      type: Type.OBJECT,
      properties: { max_items: { type: Type.ARRAY, minItems: "1", items: { type: Type.STRING, nullable: true } } },
      propertyOrdering: ["max_items"],
    };
    await ai().models.generateContent({
      model,
      contents: [{ text: "Look" }, { inlineData: { mimeType: "image/png", data: "-_-_" } }],
      config: {
        systemInstruction: "Be brief.",
        ...{ temperature: 0, maxOutputTokens: 50, stopSequences: ["END"] },
        ...{ responseMimeType: "application/json", responseSchema: schema },
        tools: [{ functionDeclarations: [{ name: "a", parameters: schema }, { name: "b" }] }],
        toolConfig: { functionCallingConfig: { mode: FunctionCallingConfigMode.ANY, allowedFunctionNames: ["b"] } },
      },
    });
    const converted = {
      type: "object",
      properties: { max_items: { type: "array", minItems: 1, items: { type: ["string", "null"] } } },
    };
    const image = { type: "image_url", image_url: { url: "data:image/png;base64,+/+/" } };
    expect(provider.last.body).toEqual({
      model: "large",
      messages: [
        { role: "system", content: "Be brief." },
        { role: "user", content: [{ type: "text", text: "Look" }, image] },
      ],
      ...{ temperature: 0, max_tokens: 50, stop: ["END"] },
      response_format: { type: "json_schema", json_schema: { name: "response", schema: converted } },
      tools: [
        { type: "function", function: { name: "a", parameters: converted } },
        { type: "function", function: { name: "b", parameters: { type: "object", properties: {} } } },
      ],
      tool_choice: { type: "function", function: { name: "b" } },
    });
  });

  test("snake_case, a lone item for a list and a number in quotes are read", async () => {
    const sent = await sentFor({
      system_instruction: { parts: { text: "Be brief." } },
      contents: { parts: { text: "Hello" } },
      generation_config: { max_output_tokens: "50" },
    });
    expect(sent).toMatchObject({ messages: [{ content: "Be brief." }, { content: "Hello" }], max_tokens: 50 });
  });

  test("responses find their calls by id, and then by name and order", async () => {
    const call = (name: string, id?: string): Part => ({ functionCall: { id, name } });
    const result = (name: string, output: string, id?: string): Part => ({
      functionResponse: { id, name, response: { output } },
    });
    const results = [result("b", "2nd"), result("a", "3rd", "made-up"), result("a", "1st", "own"), result("c", "lost")];
    const { messages } = await sentFor({
      contents: [
        ...HELLO.contents,
        { role: "model", parts: [call("a", "own"), call("b"), call("a")] },
        { role: "user", parts: results },
      ],
    });
    const [, asked, ...replies] = asObjects(messages);
    const said = asObjects(asked?.tool_calls).map(
      ({ id }) => replies.find((reply) => reply.tool_call_id === id)?.content,
    );
    expect(said).toEqual(["1st", "2nd", "3rd"]);
    expect(replies.at(-1)).toEqual({ role: "user", content: "The tool c returned:\n\nlost" });
  });

  test("thoughts are shown only on request, and a cut answer says so", async () => {
    const message = { role: "assistant", content: "Hi", reasoning_content: "Hm" };
    provider.answer(json(completion({}, { choices: [{ index: 0, message, finish_reason: "length" }] })));
    const ask = async (includeThoughts: boolean): Promise<unknown> =>
      (await ai().models.generateContent({ model, contents: "Hi", config: { thinkingConfig: { includeThoughts } } }))
        .candidates;
    expect(await ask(false)).toMatchObject([{ content: { parts: [{ text: "Hi" }] }, finishReason: "MAX_TOKENS" }]);
    expect(await ask(true)).toMatchObject([{ content: { parts: [{ text: "Hm", thought: true }, { text: "Hi" }] } }]);
  });

  test.each(["generateContent", "streamGenerateContent"])(
    "a refusal to %s does not pass for an answer",
    async (method) => {
      provider.answer(json(completion({ content: null, refusal: "I cannot." })));
      const { id, json: answer } = await post(`${model}:${method}`);
      expect([answer].flat().flatMap(({ candidates }) => candidates)).toMatchObject([
        { content: { parts: [{ text: "" }] }, finishReason: "SAFETY", finishMessage: "I cannot." },
      ]);
      expect(answerOf((await gateway.record(id)).response.body)[0]?.parts).toEqual([
        { kind: "refusal", text: "I cannot." },
      ]);
    },
  );

  test("Claude's signed thinking survives the SDK's chat with its thoughts hidden, and never reaches Gemini", async () => {
    const tools = [{ functionDeclarations: [{ name: "weather" }] }];
    const config = { tools, thinkingConfig: { thinkingBudget: 2048 } };
    const chat = ai().chats.create({ model: "anthropic/claude-sonnet-4-5", config });
    provider.answer(strictAnthropic);
    const pieces = await Array.fromAsync(await chat.sendMessageStream({ message: "Weather in Oslo and Lima?" }));
    const message = pieces
      .flatMap(({ functionCalls = [] }) => functionCalls)
      .map(({ id, name }) => ({ functionResponse: { id, name, response: { degrees: 3 } } }));
    const history = chat.getHistory(true);
    expect((await chat.sendMessage({ message })).text).toBe("Done.");
    expect(asObjects(provider.last.body.messages)[1]?.content).toContainEqual(THOUGHT);

    provider.answer(strictGemini);
    expect((await ai().chats.create({ model: FLASH, config, history }).sendMessage({ message })).text).toBe("Done.");
    expect(provider.last.text.match(/"thoughtSignature":"[^"]*"/g)).toEqual([
      '"thoughtSignature":"skip_thought_signature_validator"',
    ]);
  });
});

import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { sharedGateway } from "../support/fixture.ts";
import { answered, GATEWAY_KEY } from "../support/gateway.ts";
import { chunk, completion, json, PROVIDER_KEY, ScriptedProvider, sse, usageChunk } from "../support/provider.ts";

const { gateway, provider } = sharedGateway((url) => ({
  providers: {
    extra: { baseUrl: `${url}/other/v1/?api-version=1`, headers: { "X-Team": "search" }, models: ["tiny"] },
  },
  models: { smart: "acme/large" },
}));
const messages = [{ role: "user" as const, content: "Hello" }];

describe("relaying", () => {
  test("changes nothing in a request but the model", async () => {
    const rest = String.raw`"messages": [ {"role":"user","content":[{"type":"image_url","image_url":{"url":"https://example.com/a.png"}}],"x":"\u00e9"} ],"temperature": 1.0,"logit_bias":{"9":1,"2":1},"enable_thinking":true`;
    await gateway.post("/v1/chat/completions", `{"model":"acme/org/large:free",${rest}}`);
    expect(provider.last.text).toBe(`{"model":"org/large:free",${rest}}`);
  });

  test("returns a well-formed answer byte for byte", async () => {
    const body = `\n ${JSON.stringify(completion({ content: "Hi", reasoning_content: "Hm" }, { vendor: { a: 1 } }), null, 2)}`;
    provider.answer(json(body));
    expect((await gateway.chat()).text).toBe(body);
  });

  test("keeps long integers in the request, the answer, the record and an export", async () => {
    const args = '{"order":1234567890123456789}';
    const tool_calls = [{ id: "call_1", type: "function", function: { name: "find", arguments: args } }];
    // The missing role forces a repair, so the answer is rebuilt rather than relayed.
    provider.answer(
      json(JSON.stringify(completion({ role: "", tool_calls })).replace("{", '{"trace":9223372036854775807,')),
    );
    const body = `{"model":"acme/large","seed":9007199254740993,"messages":${JSON.stringify(messages)}}`;
    const { id, text } = await answered(await gateway.post("/v1/chat/completions", body));

    expect(provider.last.text).toContain('"seed":9007199254740993');
    expect(text).toContain('"trace":9223372036854775807');
    const waiting = await (await gateway.admin(`/requests/${id}`)).text();
    await gateway.flush();
    const paths = [
      `/requests/${id}`,
      ...["jsonl", "json", "csv"].map((format) => `/export?stream=requests&format=${format}`),
    ];
    const served = await Promise.all(paths.map(async (path) => (await gateway.admin(path)).text()));
    for (const copy of [waiting, await gateway.stored("logs/requests"), ...served]) {
      expect(copy).toMatch(/seed"+:9007199254740993/);
      expect(copy).toMatch(/trace"+:9223372036854775807/);
      expect(copy).toContain("1234567890123456789");
    }
  });

  test("a repeated model field cannot name one model to the gateway and another to the provider", async () => {
    await gateway.post(
      "/v1/chat/completions",
      `{"model":"secret","mo\\u0064el":"smart","messages":${JSON.stringify(messages)}}`,
    );
    expect(provider.last.text).toBe(`{"model":"large","messages":${JSON.stringify(messages)}}`);
  });

  test("serves embeddings", async () => {
    const data = [{ object: "embedding", index: 0, embedding: [0.25, -1] }];
    provider.answer(json({ object: "list", data, usage: { prompt_tokens: 3, total_tokens: 3 } }));
    const result = await gateway
      .openai()
      .embeddings.create({ model: "acme/embed", input: "Hi", encoding_format: "float" });
    expect(result.data).toEqual(data);
    expect(provider.last).toMatchObject({ url: "/v1/embeddings", body: { model: "embed", input: "Hi" } });
    expect(await gateway.record(result._request_id)).toMatchObject({
      operation: "embeddings",
      usage: { input: 3, output: 0 },
    });
  });

  test("assembles streamed reasoning, text and choices for the record", async () => {
    const second = {
      ...chunk({}),
      choices: [{ index: 1, delta: { role: "assistant", content: "B" }, finish_reason: "length" }],
    };
    const reasoning = [
      chunk({ role: "assistant", reasoning_content: "Let me " }),
      chunk({ reasoning_content: "think" }),
    ];
    provider.answer(sse(...reasoning, second, chunk({ content: "A" }, "stop"), usageChunk(), "[DONE]"));
    const record = await gateway.record((await gateway.chat({ stream: true, n: 2 })).id);
    expect(record.response.body.choices).toMatchObject([
      { message: { content: "A", reasoning_content: "Let me think" }, finish_reason: "stop" },
      { message: { content: "B" }, finish_reason: "length" },
    ]);
    expect(record.timeToFirstToken).toBeLessThanOrEqual(record.duration as number);
  });
});

describe("headers", () => {
  test("only listed ones cross, in either direction", async () => {
    const theirs = {
      "set-cookie": "a=b",
      "openai-organization": "org",
      "x-request-id": "theirs",
      "x-ratelimit-remaining-tokens": "9",
    };
    provider.answer(json(completion(), 200, theirs));
    const mine = {
      cookie: "c=d",
      "x-api-key": GATEWAY_KEY,
      "x-session-id": "s",
      "x-forwarded-host": "elsewhere",
      "x-title": "App",
    };
    const { id, headers } = await gateway.chat({ model: "smart" }, mine);

    expect(provider.last.headers).toMatchObject({ authorization: `Bearer ${PROVIDER_KEY}`, "x-title": "App" });
    for (const name of ["cookie", "x-api-key", "x-session-id", "x-forwarded-host"])
      expect(provider.last.headers[name]).toBeUndefined();
    expect(Object.fromEntries(headers)).toMatchObject({
      "x-request-id": expect.stringMatching(/^req_/),
      "x-waybill-provider": "acme",
      "x-waybill-model": "large",
      "x-waybill-attempts": "1",
      "x-ratelimit-remaining-tokens": "9",
      "server-timing": expect.stringContaining("provider_execution;dur="),
    });
    for (const name of ["set-cookie", "openai-organization"]) expect(headers.get(name)).toBeNull();
    expect(await gateway.record(id)).toMatchObject({
      requestedModel: "smart",
      model: "large",
      providerRequestId: "theirs",
    });
  });

  test("a configured provider gets its own headers and query, and no other provider's key", async () => {
    await gateway.chat({ model: "extra/tiny" });
    expect(provider.last).toMatchObject({
      url: "/other/v1/chat/completions?api-version=1",
      headers: { "x-team": "search" },
    });
    expect(provider.last.headers.authorization).toBeUndefined();
  });

  test("context headers reach the record", async () => {
    const traceId = "4bf92f3577b34da6a3ce929d0e0e4736";
    const { id } = await gateway.chat(
      { user: "from-body" },
      {
        traceparent: `00-${traceId}-00f067aa0ba902b7-01`,
        "x-waybill-tags": "a, b",
        "x-waybill-metadata": '{"n":1}',
        "x-request-id": "mine",
      },
    );
    expect(await gateway.record(id)).toMatchObject({
      userId: "from-body",
      traceId,
      pipelineId: `pipe_${traceId}`,
      tags: ["a", "b"],
      metadata: { n: 1 },
      clientRequestId: "mine",
      warnings: [],
    });
  });

  test.each([
    { user: "bob" },
    { safety_identifier: "bob" },
    { metadata: { user_id: "bob" } },
    { metadata: { user_id: '{"device_id":"bob","session_id":"a"}' } },
  ])("%j names the end user", async (body) => {
    expect((await gateway.record((await gateway.chat(body)).id)).userId).toBe("bob");
  });

  test("a header that is not UTF-8 is noted", async () => {
    const { warnings } = await gateway.record((await gateway.chat({}, { "x-user-id": "José" })).id);
    expect(warnings).toEqual(["x-user-id lost characters: expected UTF-8."]);
  });

  test("malformed context headers are dropped and noted, and the call goes on", async () => {
    const { id, status } = await gateway.chat(
      {},
      { traceparent: "nope", "x-waybill-metadata": "[1]", "x-session-id": "x".repeat(300) },
    );
    expect(status).toBe(200);
    const record = await gateway.record(id);
    expect(record).toMatchObject({ sessionId: null, traceId: null, metadata: {} });
    expect(record.warnings.map((warning) => warning.split(" ")[0])).toEqual([
      "x-session-id",
      "traceparent",
      "x-waybill-metadata",
    ]);
  });
});

describe("providers' answers", () => {
  test("a gzip answer reaches the caller with headers that match its bytes", async () => {
    provider.answer((response) =>
      response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(JSON.stringify(completion()))),
    );
    const { headers, text, json: body } = await gateway.chat({}, { "accept-encoding": "identity" });
    expect(body).toEqual(completion());
    expect(headers.get("content-encoding")).toBeNull();
    expect(headers.get("content-length")).toBe(String(text.length));
  });

  test("an HTML 502 becomes a JSON error", async () => {
    provider.answer(
      json("<html><style>p{}</style><h1>502 Bad Gateway</h1></html>", 502, { "content-type": "text/html" }),
    );
    const { status, json: body } = await gateway.chat({ stream: true });
    expect([status, body.error.message]).toEqual([502, "502 Bad Gateway"]);
  });

  test("an error keeps its status, reason, vendor fields and retry-after, but not our key", async () => {
    const error = {
      message: `Slow down, ${PROVIDER_KEY}`,
      type: "tokens",
      code: "rate_limit_exceeded",
      hint: PROVIDER_KEY,
    };
    provider.answer(json({ error }, 429, { "retry-after": "86400" }));
    const { status, headers, json: body } = await gateway.chat();
    expect([status, headers.get("retry-after"), headers.get("x-waybill-provider")]).toEqual([429, "86400", "acme"]);
    expect(body.error).toEqual({ ...error, message: "Slow down, [REDACTED]", hint: "[REDACTED]", param: null });
  });

  test.each([
    [{ error: "Out of credits" }, "Out of credits"],
    [{ detail: "Unauthorized" }, "Unauthorized"],
    [{ detail: [{ msg: "Extra input" }] }, '[{"msg":"Extra input"}]'],
    [{ object: "error", message: "No such model" }, "No such model"],
    ["", "The provider answered 402 and gave no reason."],
  ])("the reason is found in %j", async (body, message) => {
    provider.answer(json(body, 402));
    expect((await gateway.chat()).json.error.message).toBe(message);
  });

  test("an answer without choices fails in response_mapping", async () => {
    provider.answer(json({ code: 500, msg: "Balance low" }));
    const { id, status, json: body } = await gateway.chat();
    expect([status, body.error.message]).toEqual([502, expect.stringContaining("Balance low")]);
    const record = await gateway.record(id);
    expect(record.failedStage).toBe("response_mapping");
    expect(record.stages.slice(-3).map((stage) => stage.status)).toEqual(["completed", "failed", "pending"]);
  });

  test("a status that HTTP does not have becomes 502", async () => {
    provider.answer(json({}, 999));
    expect(await gateway.record((await gateway.chat()).id)).toMatchObject({
      status: 502,
      attempts: [{ status: 999 }, {}, {}],
    });
  });

  test("a redirect is not followed", async () => {
    const elsewhere = await new ScriptedProvider().start();
    provider.answer(json("", 307, { location: `${elsewhere.url}/v1/chat/completions` }));
    const { status, json: body } = await gateway.chat();
    elsewhere.stop();
    expect([status, body.error.code, elsewhere.received.length]).toEqual([502, "provider_redirected", 0]);
  });
});

describe("models", () => {
  test("the list has the aliases, the mock and what each provider offers", async () => {
    provider.answer(json({ data: [{ id: "large" }, { id: "small" }] }));
    const { models } = gateway.openai();
    expect((await models.list()).data.map((model) => model.id).sort()).toEqual([
      "acme/large",
      "acme/small",
      "extra/tiny",
      "mock/echo",
      "smart",
    ]);
    expect(await models.retrieve("mock/echo")).toMatchObject({ id: "mock/echo", object: "model", owned_by: "mock" });
  });

  test("mock/echo streams, runs a tool loop and embeds", async () => {
    const client = gateway.openai();
    const final = await client.chat.completions.stream({ model: "mock/echo", messages }).finalContent();
    expect(final).toBe("[mock] Hello");

    const parameters = { type: "object", properties: { city: { type: "string" } } };
    const weather = { name: "weather", description: "", parameters, function: (args: string) => `Sunny in ${args}` };
    const loop = client.chat.completions.runTools({
      model: "mock/echo",
      messages,
      stream: true,
      tools: [{ type: "function", function: weather }],
    });
    expect(await loop.finalContent()).toBe('[mock] Sunny in {"city":"Hello"}');

    const { data } = await client.embeddings.create({ model: "mock/echo", input: ["a", "b", "a"] });
    expect(data[0]?.embedding).toHaveLength(8);
    expect(data[0]?.embedding).toEqual(data[2]?.embedding);
    expect(data[0]?.embedding).not.toEqual(data[1]?.embedding);
  });
});

import { Response as OutboundResponse } from "miniflare";
import { describe, expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { PRESETS } from "../../src/providers/presets.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { answered } from "../support/gateway.ts";
import { json, PROVIDER_KEY } from "../support/provider.ts";

describe("with only its secrets set", () => {
  const sent: { url: string; headers: Record<string, string>; body: JsonObject }[] = [];
  const keys = Object.keys(PRESETS).map((name) => [
    `${name.toUpperCase().replace("-", "_")}_API_KEY`,
    `key-of-${name}`,
  ]);
  const { gateway } = sharedGateway(
    { retry: { attempts: 1 } },
    {
      vars: {
        ...Object.fromEntries(keys),
        AZURE_RESOURCE_NAME: "mine",
        WORKERS_AI_ACCOUNT_ID: "abc",
        VERTEX_PROJECT: "p",
        VERTEX_LOCATION: "us-east5",
      },
      async outbound(request) {
        sent.push({
          url: request.url,
          headers: Object.fromEntries(request.headers),
          body: (await request.json()) as JsonObject,
        });
        return new OutboundResponse("", { status: 500 });
      },
    },
  );
  const vertex = "https://us-east5-aiplatform.googleapis.com/v1/projects/p/locations/us-east5/publishers";

  test.each([
    ["azure/m", "https://mine.openai.azure.com/openai/v1/chat/completions", "api-key"],
    ["anthropic/m", "https://api.anthropic.com/v1/messages", "x-api-key"],
    ["gemini/m", "https://generativelanguage.googleapis.com/v1beta/models/m:generateContent", "x-goog-api-key"],
    ["vertex/../m?x", `${vertex}/google/models/..%2Fm%3Fx:generateContent`, "x-goog-api-key"],
    ["iflow/m", "https://apis.iflow.cn/v1/chat/completions", "authorization"],
    ["deepseek/m", "https://api.deepseek.com/chat/completions", "authorization"],
    ["groq/m", "https://api.groq.com/openai/v1/chat/completions", "authorization"],
    ["xai/m", "https://api.x.ai/v1/chat/completions", "authorization"],
    ["zai/m", "https://api.z.ai/api/paas/v4/chat/completions", "authorization"],
    ["mistral/m", "https://api.mistral.ai/v1/chat/completions", "authorization"],
    ["ollama/m", "http://localhost:11434/v1/chat/completions", "authorization"],
    ["llamacpp/m", "http://localhost:8080/v1/chat/completions", "authorization"],
    ["workers-ai/@cf/m", "https://api.cloudflare.com/client/v4/accounts/abc/ai/v1/chat/completions", "authorization"],
  ])("%s goes to %s", async (model, url, header) => {
    await gateway.chat({ model });
    const withKey = Object.entries(sent.at(-1)?.headers ?? {}).filter(([, value]) =>
      value.endsWith(`key-of-${model.split("/")[0]}`),
    );
    expect([sent.at(-1)?.url, withKey.map(([name]) => name)]).toEqual([url, [header]]);
  });

  test("Claude on Vertex has its model in the path and its version in the body", async () => {
    await gateway.post("/v1/messages", {
      model: "vertex/claude-sonnet-4-5@20250929",
      max_tokens: 5,
      stream: true,
      messages: [{ role: "user", content: "Hi" }],
    });
    expect(sent.at(-1)?.url).toBe(`${vertex}/anthropic/models/claude-sonnet-4-5@20250929:streamRawPredict`);
    expect(sent.at(-1)?.body).toEqual({
      anthropic_version: "vertex-2023-10-16",
      max_tokens: 5,
      stream: true,
      messages: [{ role: "user", content: "Hi" }],
    });
  });
});

describe("a request is fitted to its vendor and model", () => {
  const { gateway, provider } = sharedGateway((url) => ({
    providers: Object.fromEntries(
      Object.keys(PRESETS).map((name) => [name, { baseUrl: `${url}/v1`, apiKey: "fitting-key", models: ["gpt-5"] }]),
    ),
    capabilities: { "acme/small*": { maxOutputTokens: 100, vision: false }, "openai/gpt-5-tuned": { sampling: "yes" } },
  }));
  const tools = [{ type: "function", function: { name: "f" } }];
  const image = [{ role: "user", content: [{ type: "image_url", image_url: { url: "https://example.com/a.png" } }] }];

  test.each<[string, JsonObject, JsonObject]>([
    ["openai/gpt-5", { max_tokens: 9, temperature: 0.2 }, { max_completion_tokens: 9 }],
    ["openai/gpt-5-tuned", { temperature: 0.2 }, { temperature: 0.2 }],
    ["openai/gpt-5.1", { temperature: 0.2 }, { temperature: 0.2 }],
    ["openai/o3", { stop: "x" }, {}],
    ["openai/gpt-4o", { reasoning_effort: "low", max_tokens: 99_999 }, { max_tokens: 16_384 }],
    [
      "openai/unheard-of",
      { max_tokens: 9, top_k: 1, enable_thinking: true },
      { max_tokens: 9, top_k: 1, enable_thinking: true },
    ],
    ["acme/gpt-5", { max_tokens: 9, temperature: 0.2 }, { max_tokens: 9, temperature: 0.2 }],
    ["acme/small-1", { max_tokens: 500 }, { max_tokens: 100 }],
    [
      "openrouter/openai/gpt-5",
      { temperature: 0.2, reasoning_effort: "low" },
      { temperature: 0.2, reasoning_effort: "low" },
    ],
    ["qwen/qwen3-max", { reasoning_effort: "low" }, { enable_thinking: true, thinking_budget: 2048 }],
    [
      "qwen/qwen3-max",
      { enable_thinking: true, tools, tool_choice: "required" },
      { enable_thinking: false, tools, tool_choice: "required" },
    ],
    ["iflow/m", { reasoning_effort: "none" }, { chat_template_kwargs: { enable_thinking: false } }],
    [
      "deepseek/m",
      { reasoning_effort: "medium", max_completion_tokens: 9 },
      { thinking: { type: "enabled" }, reasoning_effort: "high", max_tokens: 9 },
    ],
    ["groq/m", { logprobs: true, presence_penalty: 1, n: 1 }, { n: 1 }],
    ["xai/m", { frequency_penalty: 1 }, {}],
    ["zai/m", { tools, tool_choice: "none" }, {}],
    [
      "mistral/m",
      { seed: 1, store: true, stream: true, max_completion_tokens: 9 },
      { random_seed: 1, stream: true, max_tokens: 9 },
    ],
    ["ollama/m", { max_completion_tokens: 9 }, { max_tokens: 9 }],
  ])("%s given %j", async (model, given, expected) => {
    const { id } = await gateway.chat({ model, ...given });
    const { model: _model, messages: _messages, ...received } = provider.last.body;
    expect(received).toEqual(expected);
    const { stages } = await gateway.record(id);
    const isNoted = stages.find(({ stage }) => stage === "compatibility_mapping")?.data?.changes !== undefined;
    expect(isNoted).toBe(JSON.stringify(given) !== JSON.stringify(expected));
  });

  test.each<[string, JsonObject, string]>([
    ["groq/m", { n: 2 }, "n"],
    ["zai/m", { tools, tool_choice: "required" }, "tool_choice"],
    ["acme/small-1", { messages: image }, "messages[0].content"],
  ])("%s refuses %j by name", async (model, given, param) => {
    const { id, status, json: body } = await gateway.chat({ model, ...given });
    expect([status, body.error.param, (await gateway.record(id)).failedStage]).toEqual([
      400,
      param,
      "compatibility_mapping",
    ]);
  });

  test("a translated request loses the other protocol's extras, and a tool's image follows its result", async () => {
    const picture = { type: "image", source: { type: "url", url: "https://example.com/a.png" } };
    const result = {
      type: "tool_result",
      tool_use_id: "t1",
      is_error: true,
      content: [{ type: "text", text: "Bad" }, picture],
    };
    const messages = [
      { role: "user", content: [{ type: "text", text: "Look", cache_control: { type: "ephemeral" } }] },
      { role: "assistant", content: [{ type: "tool_use", id: "t1", name: "f", input: {} }] },
      { role: "user", content: [result] },
    ];
    await gateway.post(
      "/v1/messages",
      { model: "acme/large", max_tokens: 9, top_k: 3, messages },
      { "anthropic-beta": "some-beta" },
    );
    expect(provider.last.text).not.toMatch(/cache_control|top_k|is_error/);
    expect(provider.last.headers["anthropic-beta"]).toBeUndefined();
    expect(provider.last.body).toMatchObject({
      max_tokens: 9,
      messages: [{}, {}, { role: "tool", content: "Error: Bad" }, image[0]],
    });
  });

  test("the list of models shows what is known of each", async () => {
    expect(await gateway.openai().models.retrieve("openai/gpt-5")).toMatchObject({
      capabilities: { sampling: "no", vision: true },
    });
  });
});

test("a preset says which variable its URL lacks, and a local one needs no key once it is named", async () => {
  const { gateway } = await ownGateway((url) => ({ providers: { ollama: { baseUrl: `${url}/v1` } } }), {
    vars: { AZURE_API_KEY: "azure-key" },
  });
  expect((await gateway.chat({ model: "azure/m" })).json.error.message).toContain("AZURE_RESOURCE_NAME");
  expect([
    (await gateway.chat({ model: "ollama/m" })).status,
    (await gateway.chat({ model: "llamacpp/m" })).status,
  ]).toEqual([200, 503]);
});

test("createGateway takes a preset and an adapter of the user's own", async () => {
  const configure = (url: string): JsonObject => ({ providers: { homemade: { baseUrl: url } } });
  const { gateway, provider } = await ownGateway(configure, {
    entry: "faulty",
    vars: { HOMEMADE_API_KEY: "homemade-key" },
  });
  expect((await gateway.chat({ model: "homemade/m" })).json.choices[0]?.message.content).toBe("Hi there");
  expect(provider.last).toMatchObject({
    url: "/shout",
    body: { text: "HELLO" },
    headers: { "x-homemade-key": "homemade-key" },
  });
});

test("each provider in use is probed, within a timeout", async () => {
  const { gateway, provider } = await ownGateway((url) => ({
    providers: {
      ...Object.fromEntries(["refusing", "bare", "silent"].map((name) => [name, { baseUrl: `${url}/${name}` }])),
      gemini: { baseUrl: `${url}/gemini`, apiKey: "gemini-key" },
      keyless: { baseUrl: url, apiKey: "env:UNSET" },
    },
  }));
  provider.answer((response, request) => {
    const scripts = {
      v1: json({ data: [] }),
      gemini: json({ models: [{ name: "models/g" }] }),
      refusing: json({ error: `Bad ${PROVIDER_KEY}` }, 401),
      bare: json("", 404),
    };
    return scripts[request.url.split("/")[1] as keyof typeof scripts]?.(response, request);
  });
  const { data } = await gateway.adminJson<{ data: JsonObject[] }>("/providers/health?timeoutMs=2000");
  expect(Object.fromEntries(data.map(({ provider: name, status, error }) => [name, [status, error]]))).toEqual({
    acme: ["ok", null],
    gemini: ["ok", null],
    refusing: ["error", "Bad [REDACTED]"],
    bare: ["reachable", null],
    silent: ["timeout", "No answer within 2000 ms."],
    keyless: ["not_configured", "Not set: UNSET"],
  });
  const models = await answered(
    await fetch(`${gateway.url}/v1/models`, { headers: { "x-api-key": "gateway-key-for-tests" } }),
  );
  expect(models.text).toContain('"id":"gemini/g"');
});

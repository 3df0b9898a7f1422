import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { json, PROVIDER_KEY } from "../support/provider.ts";
import { geminiAnswer, strictGemini } from "../support/strict-gemini.ts";
import { ASK, FLASH_2, FLASH_3, sharedGemini, WEATHER } from "./gemini-fixture.ts";

const { gateway, provider, send, chat } = sharedGemini({
  capabilities: {
    "google/fussy": { sampling: "no", thinking: "budget", forcedTools: "without-thinking" },
  },
});
const user = (...content: object[]): { messages: object[] } => ({ messages: [{ role: "user", content }] });

describe("address", () => {
  test.each([
    [FLASH_3, false, "gemini-3-flash-preview:generateContent"],
    [FLASH_3, true, "gemini-3-flash-preview:streamGenerateContent?alt=sse"],
    ["google/models/gemini-2.5-flash", false, "gemini-2.5-flash:generateContent"],
  ])("%s, stream %s", async (model, stream, path) => {
    provider.answer(strictGemini);
    expect((await chat({ model, stream })).status).toBe(200);
    expect(provider.last.url).toBe(`/v1beta/models/${path}`);
    expect(provider.last.headers["x-goog-api-key"]).toBe(PROVIDER_KEY);
    expect(provider.last.headers.authorization).toBeUndefined();
  });

  test("no model name leaves its path", async () => {
    const names = fc.array(fc.constantFrom("..", "/", "\\", "?", "#", ":", "%2e", "%", "a b"), { minLength: 1 });
    const property = fc.asyncProperty(names, async (pieces) => {
      provider.answer(strictGemini);
      await chat({ model: `google/${pieces.join("")}` });
      const [, name = ""] = /^\/v1beta\/models\/([^/\\?#:]+):generateContent$/.exec(provider.last.url) ?? [];
      expect(decodeURIComponent(name)).toBe(pieces.join(""));
    });
    await fc.assert(property, { numRuns: 20, examples: [[[".."]], [["..", "/", "..", "/", "?"]]] });
  });
});

describe("messages", () => {
  test("a later system message keeps its place, with empty messages left out and neighbours joined", async () => {
    const messages = [
      ["system", "Be brief."],
      ["user", "One"],
      ["user", "Two"],
      ["assistant", ""],
      ["assistant", "Three"],
      ["developer", "Use French."],
      ["user", "Four"],
    ].map(([role, content]) => ({ role, content }));
    const { sent, notes } = await send({ messages });
    expect(sent.systemInstruction).toEqual({ parts: [{ text: "Be brief." }] });
    expect(sent.contents).toEqual([
      { role: "user", parts: [{ text: "One" }, { text: "Two" }] },
      { role: "model", parts: [{ text: "Three" }] },
      { role: "user", parts: [{ text: "Use French." }, { text: "Four" }] },
    ]);
    expect(notes).toEqual(["sent a system message in mid-conversation as user text"]);
  });

  test("a system prompt alone becomes the user's turn", async () => {
    const { sent } = await send({ messages: [{ role: "system", content: "Say hi." }] });
    expect(sent).toEqual({ contents: [{ role: "user", parts: [{ text: "Say hi." }] }], generationConfig: {} });
  });

  const inline = (mimeType: string): object => ({ inlineData: { mimeType, data: "AAAA" } });
  const linked = (fileUri: string, mimeType?: string): object => ({ fileData: { mimeType, fileUri } });
  test.each([
    ["image_url", { url: "data:image/png;base64,AAAA" }, inline("image/png")],
    ["image_url", { url: "https://example.com/a.webp?x" }, linked("https://example.com/a.webp?x", "image/webp")],
    ["image_url", { url: "https://example.com/photo" }, linked("https://example.com/photo", "image/jpeg")],
    ["input_audio", { data: "AAAA", format: "wav" }, inline("audio/wav")],
    ["video_url", { url: "gs://clips/a.mp4" }, linked("gs://clips/a.mp4", "video/mp4")],
    ["file", { file_data: "AAAA", filename: "a.pdf" }, inline("application/pdf")],
    ["file", { file_id: "https://example.com/files/a1" }, linked("https://example.com/files/a1")],
  ])("%s %j", async (type, value, part) => {
    expect((await send(user({ type, [type]: value }))).sent.contents).toEqual([{ role: "user", parts: [part] }]);
  });
});

describe("parameters", () => {
  test("are renamed, fitted to the model, or noted as dropped", async () => {
    const { sent, notes } = await send({
      ...user({ type: "text", text: "Hi", cache_control: { type: "ephemeral" } }),
      ...{ temperature: 0, top_p: 0.5, top_k: 4, seed: 7, n: 2, stop: "END", max_tokens: 100_000 },
      ...{ frequency_penalty: 0, presence_penalty: 0.5, logprobs: true, top_logprobs: 2 },
      ...{ logit_bias: { 1: 1 }, store: false, metadata: null },
    });
    expect(sent.generationConfig).toEqual({
      ...{ temperature: 0, topP: 0.5, topK: 4, seed: 7, candidateCount: 2, stopSequences: ["END"] },
      ...{ maxOutputTokens: 65_536, responseLogprobs: true, logprobs: 2 },
    });
    expect(notes).toEqual([
      "dropped cache_control",
      "dropped logit_bias",
      "dropped store",
      "dropped presence_penalty",
      "lowered the output limit to the model's 65536",
    ]);
  });

  test("capabilities remove sampling, and thinking gives way to a forced tool", async () => {
    const request = { temperature: 0.2, reasoning_effort: "high", tools: [WEATHER], tool_choice: "required" };
    const { sent } = await send({ model: "google/fussy", ...request });
    expect(sent.generationConfig).toEqual({ thinkingConfig: { thinkingBudget: 0 } });
  });

  test("a long seed keeps its digits", async () => {
    provider.answer(json(geminiAnswer([{ text: "Hi" }], "STOP")));
    const body = `{"model":"${FLASH_3}","messages":[${JSON.stringify(ASK)}],"seed":9007199254740993}`;
    await (await gateway.post("/v1/chat/completions", body)).text();
    expect(provider.last.text).toContain('"seed":9007199254740993');
  });

  const shown = (config: object): object => ({ includeThoughts: true, ...config });
  test.each([
    ["gemini-2.5-flash", {}, undefined],
    ["gemini-2.5-flash", { reasoning_effort: "medium" }, shown({ thinkingBudget: 8192 })],
    ["gemini-2.5-flash", { thinking_budget: 31_999 }, shown({ thinkingBudget: 24_576 })],
    ["gemini-2.5-flash", { enable_thinking: true }, shown({ thinkingBudget: -1 })],
    ["gemini-2.5-flash", { reasoning_effort: "none" }, { thinkingBudget: 0 }],
    ["gemini-2.5-flash-lite", { thinking_budget: 100 }, shown({ thinkingBudget: 512 })],
    ["gemini-2.5-pro", { reasoning_effort: "none" }, { thinkingBudget: 128 }],
    ["gemini-2.0-flash", { reasoning_effort: "high" }, undefined],
    ["gemini-3-flash-preview", { reasoning_effort: "minimal" }, shown({ thinkingLevel: "MINIMAL" })],
    ["gemini-3-flash-preview", { reasoning_effort: "max" }, shown({ thinkingLevel: "HIGH" })],
    ["gemini-3-flash-preview", { thinking_budget: 10_000 }, shown({ thinkingLevel: "MEDIUM" })],
    ["gemini-3-flash-preview", { reasoning_effort: "none" }, { thinkingLevel: "LOW" }],
    ["gemini-3-pro-preview", { reasoning_effort: "medium" }, shown({ thinkingLevel: "HIGH" })],
    ["gemini-3.1-pro-preview", { reasoning_effort: "minimal" }, shown({ thinkingLevel: "LOW" })],
    ["learnlm-2", { reasoning_effort: "low" }, shown({ thinkingBudget: 2048 })],
  ])("thinking on %s with %j", async (model, asked, thinkingConfig) => {
    expect((await send({ model: `google/${model}`, ...asked })).sent.generationConfig).toEqual({ thinkingConfig });
  });
});

describe("tools and schemas", () => {
  test("a schema goes through untouched, for a tool and for the answer", async () => {
    const schema = {
      type: "object",
      $defs: { unit: { const: "celsius" } },
      properties: { const: { $ref: "#/$defs/unit" }, snake_case: { oneOf: [{ type: "null" }, { type: "string" }] } },
      additionalProperties: false,
    };
    const { sent } = await send({
      tools: [{ type: "function", function: { name: "convert", description: "Converts", parameters: schema } }],
      response_format: { type: "json_schema", json_schema: { name: "result", schema } },
    });
    const declaration = { name: "convert", description: "Converts", parametersJsonSchema: schema };
    expect(sent.tools).toEqual([{ functionDeclarations: [declaration] }]);
    expect(sent.generationConfig).toEqual({ responseMimeType: "application/json", responseJsonSchema: schema });
  });

  test.each([
    ["auto", { mode: "AUTO" }],
    ["none", { mode: "NONE" }],
    ["required", { mode: "ANY" }],
    [WEATHER, { mode: "ANY", allowedFunctionNames: ["weather"] }],
  ])("tool_choice %j", async (tool_choice, functionCallingConfig) => {
    expect((await send({ tools: [WEATHER], tool_choice })).sent.toolConfig).toEqual({ functionCallingConfig });
  });

  test("built-in tools pass, and a choice with no functions is left out", async () => {
    const { sent } = await send({ tools: [{ urlContext: {} }], web_search_options: {}, tool_choice: "auto" });
    expect(sent.tools).toEqual([{ urlContext: {} }, { googleSearch: {} }]);
    expect(sent.toolConfig).toBeUndefined();
  });
});

test("native fields pass in either spelling, and win over translated ones", async () => {
  const safety = [{ category: "HARM_CATEGORY_HARASSMENT", threshold: "BLOCK_NONE" }];
  const { sent, notes } = await send({
    model: FLASH_2,
    ...{ temperature: 1, top_p: 0.5, reasoning_effort: "low", safetySettings: safety },
    generation_config: { top_p: 0.9 },
    extra_body: { google: { cached_content: "cachedContents/a1", thinking_config: { thinking_budget: 99 }, other: 1 } },
  });
  expect(sent).toMatchObject({ safetySettings: safety, cachedContent: "cachedContents/a1" });
  const thinkingConfig = { includeThoughts: true, thinkingBudget: 99 };
  expect(sent.generationConfig).toEqual({ temperature: 1, topP: 0.9, thinkingConfig });
  expect(notes).toEqual(["dropped extra_body.google.other"]);

  const mixed = await send({ reasoning_effort: "low", thinkingConfig: { thinkingBudget: 99 } });
  expect(mixed.sent.generationConfig).toEqual({ thinkingConfig });
});

test.each([
  ["messages", { messages: [{ role: "user", content: "" }] }],
  ["messages[0].content[0]", user({ type: "file", file: { file_id: "file-abc" } })],
  [
    "messages[0].content[0]",
    { messages: [{ role: "system", content: [{ type: "image_url", image_url: "gs://a/b" }] }] },
  ],
  ["messages[1].images", { messages: [ASK, { role: "assistant", images: 4 }] }],
  ["tools[1].function.name", { tools: [{ googleSearch: {} }, { type: "function", function: { name: "" } }] }],
  ["tools[0]", { tools: [{ type: "custom", custom: { name: "patch" } }] }],
  ["tool_choice", { tool_choice: "required" }],
  ["temperature", { temperature: "hot" }],
  ["modalities", { modalities: "audio" }],
  ["audio.format", { modalities: ["audio"], audio: { format: "mp3" } }],
  ["audio.format", { modalities: ["audio"], audio: { format: "wav" }, stream: true }],
  ["generationConfig", { generationConfig: [] }],
  ["extra_body.google", { extra_body: { google: "yes" } }],
])("refuses a bad %s by name", async (param, body) => {
  const { status, json } = await chat(body);
  expect([status, json.error.param]).toEqual([400, param]);
  expect(provider.received).toHaveLength(0);
});

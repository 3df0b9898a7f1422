import { beforeEach, describe, expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { ADAPTIVE, anthropicGateway, MANUAL } from "../support/anthropic-fixture.ts";
import { PROVIDER_KEY } from "../support/provider.ts";
import { strictAnthropic } from "../support/strict-anthropic.ts";

const { gateway, provider, notes } = anthropicGateway();
beforeEach(() => provider.answer(strictAnthropic));

const tools = [{ type: "function", function: { name: "weather" } }];
const cache_control = { type: "ephemeral", ttl: "1h" };
const text = (words: string): JsonObject => ({ type: "text", text: words });
const user = (content: unknown): JsonObject => ({ role: "user", content });
const call = (id: string, args = "{}"): JsonObject => ({
  id,
  type: "function",
  function: { name: "weather", arguments: args },
});
const result = (tool_call_id: string, content: unknown): JsonObject => ({ role: "tool", tool_call_id, content });

/** Makes a chat call that the strict provider has to accept, and returns what it was sent. */
async function sent(body: JsonObject, headers?: Record<string, string>): Promise<JsonObject & { notes: string[] }> {
  const { id, json } = await gateway.chat({ model: MANUAL, ...body }, headers);
  expect(json.error).toBeUndefined();
  return { ...provider.last.body, notes: await notes(id) };
}

test("a minimal call gets the key, the version and the model's output limit", async () => {
  expect(await sent({})).toEqual({
    model: "claude-sonnet-4-5",
    max_tokens: 64_000,
    messages: [user([text("Hello")])],
    notes: [],
  });
  expect(provider.last).toMatchObject({
    url: "/v1/messages",
    headers: { "x-api-key": PROVIDER_KEY, "anthropic-version": "2023-06-01" },
  });
  expect(provider.last.headers.authorization).toBeUndefined();
});

test("beta headers and native fields pass on", async () => {
  const native = {
    context_management: { edits: [{ type: "clear_tool_uses_20250919" }] },
    output_config: { effort: "low" },
    cache_control,
  };
  const headers = { "anthropic-beta": "one,two", "anthropic-version": "2027-01-01" };
  expect(await sent({ ...native, model: ADAPTIVE }, headers)).toMatchObject({ ...native, notes: [] });
  expect(provider.last.headers).toMatchObject(headers);
});

describe("messages", () => {
  test("opening system messages go to the top, and later ones stay in place", async () => {
    const messages = [
      { role: "system", content: "Be brief.", cache_control },
      { role: "developer", content: "Be kind." },
      user("One"),
      { role: "assistant", content: "Two" },
      { role: "system", content: "Now in French." },
      user([text(" "), text("Three")]),
      { role: "assistant", content: "Quatre: " },
    ];
    expect(await sent({ messages })).toMatchObject({
      system: [{ ...text("Be brief."), cache_control }, text("Be kind.")],
      messages: [{}, {}, user([text("Now in French."), text("Three")]), { content: [text("Quatre:")] }],
    });
  });

  test("images and files become image and document blocks", async () => {
    const content = [
      { type: "image_url", image_url: { url: "data:image/jpg;base64,AAAA" } },
      { type: "image_url", image_url: { url: "https://example.com/cat" } },
      { type: "file", file: { filename: "a.pdf", file_data: "data:application/pdf;base64,BBBB" } },
      { type: "file", file: { file_data: `data:text/csv;base64,${Buffer.from("日,1").toString("base64")}` } },
      { type: "file", file: { file_id: "file_1" } },
    ];
    expect((await sent({ messages: [user(content)] })).messages).toEqual([
      user([
        { type: "image", source: { type: "base64", media_type: "image/jpeg", data: "AAAA" } },
        { type: "image", source: { type: "url", url: "https://example.com/cat" } },
        { type: "document", title: "a.pdf", source: { type: "base64", media_type: "application/pdf", data: "BBBB" } },
        { type: "document", source: { type: "text", media_type: "text/plain", data: "日,1" } },
        { type: "document", source: { type: "file", file_id: "file_1" } },
      ]),
    ]);
  });

  test("tool results in a row make one turn, and arguments keep their digits", async () => {
    const messages = [
      user("Go"),
      { role: "assistant", content: "", tool_calls: [call("a", ""), call("b", '{"id":1234567890123456789}')] },
      { ...result("a", ""), is_error: true },
      user("Hurry"),
      result("b", [{ ...text("Sunny"), cache_control }]),
    ];
    expect((await sent({ messages, tools })).messages).toEqual([
      user([text("Go")]),
      { role: "assistant", content: [{ type: "tool_use", id: "a", name: "weather", input: {} }, expect.anything()] },
      user([
        { type: "tool_result", tool_use_id: "a", content: "Error", is_error: true },
        { type: "tool_result", tool_use_id: "b", content: [text("Sunny")], cache_control },
        text("Hurry"),
      ]),
    ]);
    expect(provider.last.text).toContain('"input":{"id":1234567890123456789}');
  });

  test("foreign tool ids are made valid and unique, and stay paired", async () => {
    const messages = [
      user("Go"),
      { role: "assistant", tool_calls: [call("fn.x:0"), call("fn:x.0")] },
      result("fn:x.0", "second"),
      result("fn.x:0", "first"),
      { role: "assistant", tool_calls: [call("fn.x:0")] },
      result("fn.x:0", "third"),
    ];
    const answer = (tool_use_id: string, words: string): JsonObject => ({ tool_use_id, content: [text(words)] });
    expect((await sent({ messages, tools })).messages).toMatchObject([
      {},
      { content: [{ id: "fn_x_0" }, { id: "fn_x_0_1" }] },
      { content: [answer("fn_x_0_1", "second"), answer("fn_x_0", "first")] },
      { content: [{ id: "fn_x_0_2" }] },
      { content: [answer("fn_x_0_2", "third")] },
    ]);
  });
});

test.each<[JsonObject, JsonObject]>([
  [{ tool_choice: "required" }, { type: "any" }],
  [{ tool_choice: { type: "function", function: { name: "weather" } } }, { type: "tool", name: "weather" }],
  [{ parallel_tool_calls: false }, { type: "auto", disable_parallel_tool_use: true }],
  [{ tool_choice: "none", parallel_tool_calls: false }, { type: "none" }],
])("tool choice %j", async (fields, choice) => {
  const body = await sent({ tools, ...fields });
  expect(body.tool_choice).toEqual(choice);
  expect(body.tools).toEqual([{ name: "weather", input_schema: { type: "object", properties: {} } }]);
});

test("a response schema is closed, and what cannot be enforced is described", async () => {
  const properties = {
    minimum: { type: "integer", minimum: 1 },
    next: { oneOf: [{ type: "object", properties: {} }] },
  };
  const response_format = { type: "json_schema", json_schema: { name: "n", schema: { type: "object", properties } } };
  const schema = {
    type: "object",
    additionalProperties: false,
    properties: {
      minimum: { type: "integer", description: "(minimum: 1)" },
      next: { anyOf: [{ type: "object", properties: {}, additionalProperties: false }] },
    },
  };
  expect((await sent({ response_format })).output_config).toEqual({ format: { type: "json_schema", schema } });
  expect((await sent({ response_format: { type: "json_object" } })).system).toMatchObject([
    { text: expect.stringContaining("JSON object") },
  ]);
});

test("other parameters are mapped, or dropped with a note", async () => {
  const fields = {
    temperature: 1.5,
    top_p: 0.5,
    stop: "END",
    seed: 1,
    user: "u1",
    service_tier: "default",
    max_tokens: 1e6,
  };
  expect(await sent(fields)).toMatchObject({
    temperature: 1,
    stop_sequences: ["END"],
    metadata: { user_id: "u1" },
    service_tier: "standard_only",
    max_tokens: 64_000,
    notes: expect.arrayContaining(["dropped seed", "dropped top_p: the model rejects it"]),
  });
});

test.each<[string, JsonObject]>([
  ["n", { n: 2 }],
  ["tool_choice", { tool_choice: "required" }],
  ["messages", { messages: [{ role: "system", content: "Alone" }] }],
  [
    "messages[0].content[0]",
    { messages: [user([{ type: "input_audio", input_audio: { data: "AAAA", format: "wav" } }])] },
  ],
  [
    "messages[0].content[0]",
    { messages: [user([{ type: "image_url", image_url: { url: "data:image/bmp;base64,AA" } }])] },
  ],
  [
    "response_format.json_schema.schema",
    { response_format: { type: "json_schema", json_schema: { schema: { type: "object" } } } },
  ],
])("refuses %s by name", async (param, fields) => {
  const { status, json } = await gateway.chat({ model: MANUAL, ...fields });
  expect([status, json.error.param, provider.received.length]).toEqual([400, param, 0]);
});

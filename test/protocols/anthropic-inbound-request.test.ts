import * as fc from "fast-check";
import { expect, test } from "vitest";
import { GatewayError } from "../../src/lib/errors.ts";
import type { JsonObject } from "../../src/lib/json.ts";
import { anthropicInbound } from "../../src/protocols/anthropic/inbound/adapter.ts";
import { anthropicGateway } from "../support/anthropic-fixture.ts";
import { answered } from "../support/gateway.ts";
import { REDACTED, THOUGHT } from "../support/strict-anthropic.ts";

const { gateway, provider, messages, notes } = anthropicGateway();
const text = (words: string): JsonObject => ({ type: "text", text: words });
const user = (...content: unknown[]): JsonObject => ({ role: "user", content });
const tools = [{ name: "weather", input_schema: { type: "object" } }];
const webSearch = { type: "web_search_20250305", name: "web_search" };
const image = { type: "image", source: { type: "base64", media_type: "image/png", data: "AAAA" } };
const imagePart = { type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } };
const call = (id: string, input: unknown = {}): JsonObject => ({ type: "tool_use", id, name: "weather", input });

/** The hub request, which each provider's adapter then fits to its vendor. */
function translate(fields: JsonObject): JsonObject {
  const body = { model: "m", messages: [user(text("Hello"))], ...fields };
  anthropicInbound.validate(body);
  return anthropicInbound.toChatRequest(body, () => undefined);
}

test("an agent's request goes through, with its extras dropped and noted", async () => {
  const { id, status } = await messages(
    {
      system: [text("You are an agent."), text("Be brief.")],
      tools: [{ ...tools[0], defer_loading: true }, webSearch],
      metadata: { user_id: "u".repeat(150) },
      context_management: { edits: [{ type: "clear_thinking_20251015" }] },
    },
    { "anthropic-beta": "context-management-2025-06-27", "anthropic-version": "2023-06-01" },
  );
  expect(status).toBe(200);
  expect(provider.last.body).toMatchObject({
    messages: [
      { role: "system", content: "You are an agent.\n\nBe brief." },
      { role: "user", content: "Hello" },
    ],
    tools: [{ type: "function", function: { name: "weather", parameters: { type: "object", properties: {} } } }],
  });
  expect(JSON.stringify(provider.last)).not.toMatch(/anthropic-|context.management/);
  expect(await notes(id)).toEqual(
    expect.arrayContaining([
      "dropped context_management",
      "dropped tools[].defer_loading",
      "dropped the server tool web_search_20250305",
      "dropped metadata.user_id",
    ]),
  );
});

test("a long integer in a past call keeps its digits", async () => {
  const history = [
    user(text("Go")),
    { role: "assistant", content: [call("a", { id: 42 })] },
    user({ type: "tool_result", tool_use_id: "a" }),
  ];
  const body = JSON.stringify({ model: "acme/large", messages: history }).replace("42", "1234567890123456789");
  await answered(await gateway.post("/v1/messages?beta=true", body));
  expect(provider.last.text).toContain(JSON.stringify('{"id":1234567890123456789}'));
});

test("results follow their calls, and Claude's signatures become reasoning details", () => {
  const cache_control = { type: "ephemeral" };
  const history = [
    user(text("Go")),
    { role: "assistant", content: [THOUGHT, REDACTED, text("On "), text("it"), call("a", "")] },
    { role: "assistant", content: [{ type: "server_tool_use" }, call("b")] },
    user(text("Hurry"), { type: "tool_result", tool_use_id: "a", content: "No", is_error: true }),
    user({ type: "tool_result", tool_use_id: "b", content: [text("Map"), image], cache_control }),
  ];
  const format = "anthropic-claude-v1";
  expect(translate({ messages: history }).messages).toEqual([
    { role: "user", content: "Go" },
    {
      role: "assistant",
      content: "On it",
      tool_calls: ["a", "b"].map((id) => ({ id, type: "function", function: { name: "weather", arguments: "{}" } })),
      reasoning_content: THOUGHT.thinking,
      reasoning_details: [
        { type: "reasoning.text", text: THOUGHT.thinking, signature: THOUGHT.signature, format, index: 0 },
        { type: "reasoning.encrypted", data: REDACTED.data, format, index: 1 },
      ],
    },
    { role: "tool", tool_call_id: "a", content: "No", is_error: true },
    { role: "tool", tool_call_id: "b", content: [text("Map"), { ...imagePart, cache_control }] },
    { role: "user", content: "Hurry" },
  ]);
});

test("documents and search results become files and text", () => {
  const blocks = [
    { type: "document", source: { type: "base64", media_type: "application/pdf", data: "BBBB" } },
    { type: "document", title: "Notes", source: { type: "text", media_type: "text/plain", data: "Plain" } },
    { type: "search_result", title: "Oslo", source: "wiki", content: [text("A city")] },
  ];
  const pdf = { type: "file", file: { filename: "document.pdf", file_data: "data:application/pdf;base64,BBBB" } };
  expect(translate({ messages: [user(...blocks)] }).messages).toEqual([
    user(pdf, text("Notes"), text("Plain"), text("Oslo (wiki)"), text("A city")),
  ]);
});

test.each<[JsonObject, JsonObject]>([
  [
    { max_tokens: 9, top_k: 5, stop_sequences: ["END"], metadata: { user_id: "u1" } },
    { max_completion_tokens: 9, top_k: 5, stop: ["END"], user: "u1" },
  ],
  [{ thinking: { type: "enabled", budget_tokens: 2000 } }, { thinking_budget: 2000 }],
  [{ thinking: { type: "adaptive" } }, { reasoning_effort: "high" }],
  [{ thinking: { type: "adaptive" }, output_config: { effort: "low" } }, { reasoning_effort: "low" }],
  [{ thinking: { type: "disabled" } }, { reasoning_effort: "none" }],
  [
    { output_config: { format: { type: "json_schema", schema: { type: "object" } } } },
    { response_format: { type: "json_schema", json_schema: { name: "response", schema: { type: "object" } } } },
  ],
  [
    { tools, tool_choice: { type: "any", disable_parallel_tool_use: true } },
    { tool_choice: "required", parallel_tool_calls: false },
  ],
  [
    { tools, tool_choice: { type: "tool", name: "weather" } },
    { tool_choice: { type: "function", function: { name: "weather" } } },
  ],
])("maps %j", (fields, expected) => {
  const { model: _model, messages: _messages, tools: _tools, ...parameters } = translate(fields);
  expect(parameters).toEqual(expected);
});

test.each<[string, JsonObject]>([
  ["model", { model: 5 }],
  ["messages", { messages: [] }],
  ["max_tokens", { max_tokens: "many" }],
  ["system", { system: 5 }],
  ["messages[0].role", { messages: [{ role: "tool", content: "x" }] }],
  ["messages[0].content[0].text", { messages: [user({ type: "text" })] }],
  ["messages[0].content[0].type", { messages: [user({ type: "container_upload" })] }],
  [
    "messages[0].content[0].source.type",
    { messages: [user({ type: "image", source: { type: "file", file_id: "f" } })] },
  ],
  ["tools[0]", { tools: [webSearch] }],
  ["tools[1]", { tools: [...tools, { type: "bash_20250124", name: "bash" }] }],
  ["mcp_servers", { mcp_servers: [{ name: "files" }] }],
])("refuses %s by name", async (path, fields) => {
  const { status, json } = await messages(fields);
  expect([status, provider.received.length]).toEqual([400, 0]);
  expect(json).toMatchObject({ type: "error", error: { type: "invalid_request_error" } });
  expect(json.error.message.split(": ")[0]).toBe(path);
});

test("any value in any field is translated or refused with a 400", async () => {
  const junk = fc.jsonValue({ maxDepth: 2 });
  const types = ["text", "image", "document", "tool_use", "tool_result", "thinking", "search_result", "compaction"];
  const names = ["text", "source", "content", "id", "name", "input", "tool_use_id", "signature", "cache_control"];
  const block = fc.tuple(
    fc.constantFrom(...types),
    fc.dictionary(fc.constantFrom(...names), fc.oneof(junk, fc.string())),
  );
  const history = fc.record({
    role: fc.constantFrom("user", "assistant"),
    content: fc.array(
      block.map(([type, fields]) => ({ type, ...fields })),
      { maxLength: 2 },
    ),
  });
  const others = fc.dictionary(
    fc.constantFrom("system", "tools", "tool_choice", "thinking", "metadata", "output_config"),
    junk,
    { maxKeys: 1 },
  );
  const property = fc.property(history, others, (message, fields) => {
    try {
      return Array.isArray(translate({ ...fields, messages: [message] }).messages);
    } catch (error) {
      return error instanceof GatewayError && error.status === 400;
    }
  });
  await fc.assert(property, { numRuns: 1000 });
});

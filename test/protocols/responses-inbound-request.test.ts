import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { GatewayError } from "../../src/lib/errors.ts";
import type { JsonObject } from "../../src/lib/json.ts";
import { responsesInbound } from "../../src/protocols/openai-responses/inbound/adapter.ts";
import { responsesGateway } from "./responses-support.ts";

const { gateway, provider, ask, post, notes } = responsesGateway();
const shell = { type: "function", name: "shell", strict: false, parameters: { type: "object" } };
const call = (call_id: string): JsonObject => ({ type: "function_call", call_id, name: "shell", arguments: "" });
const result = (call_id: string, output: unknown = "ok"): JsonObject => ({
  type: "function_call_output",
  call_id,
  output,
});
const userSays = (part: unknown): JsonObject => ({ input: [{ role: "user", content: [part] }] });

const codexRequest = {
  instructions: "You are a coding agent.",
  input: [
    { type: "message", role: "developer", content: [{ type: "input_text", text: "Sandbox: on" }] },
    { type: "message", role: "user", content: [{ type: "input_text", text: "Fix it" }] },
    { type: "reasoning", summary: [{ type: "summary_text", text: "Hm" }], content: null, encrypted_content: null },
    { type: "web_search_call", status: "completed" },
    { type: "message", role: "assistant", content: [{ type: "output_text", text: "Patching." }] },
    { type: "custom_tool_call", call_id: "p", name: "apply_patch", input: "+a\n" },
    { type: "custom_tool_call_output", call_id: "p", output: "Applied" },
    { type: "additional_tools", role: "developer", tools: [{ type: "namespace", name: "mcp", tools: [shell] }] },
  ],
  tools: [
    shell,
    { type: "custom", name: "apply_patch", format: { type: "grammar", syntax: "lark", definition: "start: PATCH" } },
    { type: "web_search", external_web_access: false },
  ],
  tool_choice: "auto",
  parallel_tool_calls: false,
  reasoning: { effort: "high", summary: "auto" },
  store: false,
  include: ["reasoning.encrypted_content"],
  prompt_cache_key: "thread-1",
  text: { verbosity: "low" },
};

describe("a Responses request to a chat provider", () => {
  test("as Codex writes it goes through, with its extras noted", async () => {
    const { requestId, output_text } = await ask("streamed", codexRequest);
    expect(output_text).toBe("Hi there");
    const { messages, tools, stream: _stream, stream_options: _options, ...rest } = provider.last.body;
    expect(rest).toEqual({
      model: "large",
      tool_choice: "auto",
      parallel_tool_calls: false,
      reasoning_effort: "high",
      prompt_cache_key: "thread-1",
      verbosity: "low",
    });
    expect(messages).toMatchObject([
      { role: "system", content: "You are a coding agent.\n\nSandbox: on" },
      { role: "user", content: "Fix it" },
      {
        content: "Patching.",
        tool_calls: [{ id: "p", function: { name: "apply_patch", arguments: '{"input":"+a\\n"}' } }],
      },
      { role: "tool", tool_call_id: "p", content: "Applied" },
    ]);
    expect((tools as JsonObject[]).map((tool) => tool.function)).toMatchObject([
      { name: "shell" },
      {
        name: "apply_patch",
        description: expect.stringContaining("start: PATCH"),
        parameters: { required: ["input"] },
      },
      { name: "mcp__shell" },
    ]);
    const dropped = ["web_search_call items", "reasoning.summary", "the web_search tool"];
    expect(await notes(requestId)).toEqual(expect.arrayContaining(dropped.map((name) => `dropped ${name}`)));
  });

  test("has its media, format and limits translated", async () => {
    const [url, file_data] = ["data:image/png;base64,AAAA", "data:application/pdf;base64,BBBB"];
    const content = [
      { type: "input_image", image_url: url, detail: "low" },
      { type: "input_file", filename: "a.pdf", file_data },
    ];
    const json_schema = { name: "a", schema: { type: "object" }, strict: true };
    const text = { format: { type: "json_schema", ...json_schema } };
    await ask("whole", { input: [{ role: "user", content }], text, max_output_tokens: 50, top_p: 0.5 });
    const parts = [
      { type: "image_url", image_url: { url, detail: "low" } },
      { type: "file", file: { filename: "a.pdf", file_data } },
    ];
    expect(provider.last.body).toMatchObject({
      messages: [{ role: "user", content: parts }],
      response_format: { type: "json_schema", json_schema },
      top_p: 0.5,
    });
    expect(provider.last.text).toMatch(/"max_(completion_)?tokens":50/);
  });

  test("has parallel calls in one message, each result straight after it, and {} for no arguments", async () => {
    await ask("whole", { input: [call("a"), call("b"), { role: "user", content: "Hurry" }, result("a"), result("b")] });
    expect(provider.last.body.messages).toMatchObject([
      { tool_calls: [{ id: "a", function: { arguments: "{}" } }, { id: "b" }] },
      { tool_call_id: "a" },
      { tool_call_id: "b" },
      { content: "Hurry" },
    ]);
  });

  test.each([
    [{ type: "function", name: "shell" }, { type: "function", function: { name: "shell" } }, 2],
    [{ type: "allowed_tools", mode: "required", tools: [{ type: "function", name: "shell" }] }, "required", 1],
  ])("has tool choice %j translated", async (tool_choice, expected, count) => {
    await ask("whole", { tools: [shell, { ...shell, name: "other" }], tool_choice });
    expect(provider.last.body.tool_choice).toEqual(expected);
    expect(provider.last.body.tools).toHaveLength(count);
  });

  test("keeps the digits of long integers in schemas", async () => {
    const schema = '{"const":9007199254740993}';
    const tool = `{"type":"function","name":"a","parameters":${schema}}`;
    const text = `{"format":{"type":"json_schema","name":"a","schema":${schema}}}`;
    await (
      await gateway.post("/v1/responses", `{"model":"acme/m","input":"a","tools":[${tool}],"text":${text}}`)
    ).text();
    expect(provider.last.text.split(schema)).toHaveLength(3);
  });

  test.each<[string, JsonObject]>([
    ["previous_response_id", { previous_response_id: "resp_0" }],
    ["conversation", { conversation: { id: "conv_0" } }],
    ["background", { background: true }],
    ["prompt", { prompt: { id: "pmpt_0" } }],
    ["input[0]", { input: [{ type: "item_reference", id: "msg_0" }] }],
    ["input[0]", { input: [{ id: "msg_0" }] }],
    ["input[0].type", { input: [{ type: "compaction", encrypted_content: "x" }] }],
    ["input[0].call_id", { input: [result("lost")] }],
    ["input[0].content[0].file_id", userSays({ type: "input_image", file_id: "file_0" })],
    ["input[0].content[0].text", userSays({ type: "input_text" })],
    ["input[0].role", { input: [{ role: "robot", content: "Hi" }] }],
    ["input", { input: [] }],
    ["input", { input: 5 }],
    ["tools[1]", { tools: [shell, { type: "file_search" }] }],
    ["tools[0]", { tools: [{ type: "web_search" }] }],
    ["tools[0].name", { tools: [{ type: "function" }] }],
    ["tool_choice", { tools: [shell, { type: "web_search" }], tool_choice: { type: "web_search" } }],
    ["text.format.schema", { text: { format: { type: "json_schema" } } }],
    ["model", { model: 5 }],
  ])("is refused by naming %s", async (param, body) => {
    const { status, json } = await post(body);
    expect([status, json.error.param, provider.received.length]).toEqual([400, param, 0]);
    expect(json.error.message).toContain(param);
  });
});

test("any one value of a request may be anything, and at worst gets a 400", async () => {
  const property = fc.property(fc.nat(110), fc.jsonValue({ maxDepth: 2 }), (target, junk) => {
    let seen = 0;
    const text = JSON.stringify({ model: "m", ...codexRequest }, (key, value) =>
      key && seen++ === target ? junk : value,
    );
    const body = JSON.parse(text);
    try {
      responsesInbound.validate(body);
      expect(responsesInbound.toChatRequest(body, () => undefined).messages).not.toEqual([]);
    } catch (error) {
      expect(error).toBeInstanceOf(GatewayError);
      expect(error).toMatchObject({ status: 400, details: { param: expect.any(String) } });
    }
  });
  await fc.assert(property, { numRuns: 1000 });
});

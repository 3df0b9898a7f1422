import OpenAI from "openai";
import { describe, expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { MAX_ASSEMBLED_CHARS } from "../../src/protocols/openai-chat/inbound/assembler.ts";
import {
  chunk,
  completion,
  DROP,
  frame,
  json,
  sse,
  stream,
  textEvents,
  USAGE,
  usageChunk,
} from "../support/provider.ts";
import { MODES, responsesGateway } from "./responses-support.ts";

const { gateway, provider, ask, post } = responsesGateway();
const call = (id: string, name: string, text: string): JsonObject => ({
  id,
  type: "function",
  function: { name, arguments: text },
});

describe.each(MODES)("a chat provider's %s answer", (mode) => {
  function says(message: JsonObject, finish_reason = "stop", usage: JsonObject = USAGE): void {
    const choices = [{ index: 0, message: { role: "assistant", ...message }, finish_reason }];
    const events = [chunk(message), chunk({}, finish_reason), usageChunk(usage), "[DONE]"];
    provider.answer(mode === "whole" ? json(completion({}, { choices, usage })) : sse(...events));
  }

  test("becomes reasoning, a message and calls, for the caller and the record", async () => {
    const digits = '{"id":1234567890123456789}';
    const tool_calls = [call("a", "now", ""), call("b", "get", digits)].map((each) => ({ ...each, index: 1 }));
    says({ reasoning: "Hm", content: "Looking.", tool_calls }, "tool_calls");
    const output = [
      { type: "reasoning", summary: [{ type: "summary_text", text: "Hm" }] },
      { type: "message", status: "completed", content: [{ type: "output_text", text: "Looking." }] },
      { type: "function_call", call_id: "a", name: "now", arguments: "{}" },
      { type: "function_call", call_id: "b", name: "get", arguments: digits },
    ];
    const answer = await ask(mode);
    expect(answer).toMatchObject({ status: "completed", output_text: "Looking.", output });
    expect((await gateway.record(answer.requestId)).response.body).toMatchObject({ id: answer.id, output });
  });

  test("gives custom and namespaced tools their own form back", async () => {
    const tools = [
      { type: "custom", name: "patch" },
      { type: "namespace", name: "n".repeat(70), tools: [{ type: "function", name: "find" }] },
    ];
    await ask(mode, { tools });
    const flat = (provider.last.body.tools as { function: { name: string } }[])[1]?.function.name as string;
    expect(flat).toHaveLength(64);
    says({ tool_calls: [call("a", "patch", '{"input":"+a\\n"}'), call("b", "patch", "+b"), call("c", flat, "{}")] });
    expect((await ask(mode, { tools })).output).toMatchObject([
      { type: "custom_tool_call", name: "patch", input: "+a\n" },
      { type: "custom_tool_call", name: "patch", input: "+b" },
      { type: "function_call", name: "find", namespace: "n".repeat(70) },
    ]);
  });

  test("has its reasoning and signatures sent back by a client that knows only the protocol's fields", async () => {
    const reasoning_details = [{ type: "reasoning.text", text: "Hm", signature: "sig", format: "unknown", index: 0 }];
    const signed = { ...call("a", "now", "{}"), extra_content: { google: { thought_signature: "g" } } };
    says({ reasoning_content: "Hm", reasoning_details, tool_calls: [signed] }, "tool_calls");
    const known = ["type", "call_id", "name", "arguments", "summary", "text", "encrypted_content"];
    const items = JSON.parse(JSON.stringify((await ask(mode)).output, known));
    await ask(mode, { input: [...items, { type: "function_call_output", call_id: "a", output: "Noon" }] });
    expect(provider.last.body.messages).toMatchObject([
      { reasoning_content: "Hm", reasoning_details, tool_calls: [signed] },
      { role: "tool" },
    ]);
  });

  test("counts cached tokens inside the input, and reasoning inside the output", async () => {
    const details = { prompt_cache_hit_tokens: 900, completion_tokens_details: { reasoning_tokens: 30 } };
    says({ content: "Hi" }, "stop", { prompt_tokens: 1000, completion_tokens: 20, total_tokens: 1050, ...details });
    expect((await ask(mode)).usage).toEqual({
      input_tokens: 1000,
      input_tokens_details: { cached_tokens: 900, cache_write_tokens: 0 },
      output_tokens: 50,
      output_tokens_details: { reasoning_tokens: 30 },
      total_tokens: 1050,
    });
  });

  test.each([
    ["length", "incomplete", { reason: "max_output_tokens" }],
    ["sensitive", "incomplete", { reason: "content_filter" }],
    ["eos", "completed", null],
  ])("with finish reason %s is %s", async (finish, status, incomplete_details) => {
    says({ content: "Hi" }, finish);
    expect(await ask(mode)).toMatchObject({ status, incomplete_details, output: [{ status }] });
  });

  const citation = { url: "https://example.com", title: "A", start_index: 0, end_index: 2 };
  test.each([
    ["a refusal", { refusal: "No." }, { content: [{ type: "refusal", refusal: "No." }] }],
    [
      "reasoning that is only in the details",
      { reasoning_details: [{ type: "reasoning.text", text: "Hm", index: 0 }] },
      { summary: [{ text: "Hm" }] },
    ],
    ["a legacy call", { function_call: { name: "now", arguments: "{" } }, { name: "now", arguments: "{" }],
    [
      "a citation",
      { content: "Hi", annotations: [{ type: "url_citation", url_citation: citation }] },
      { content: [{ annotations: [{ type: "url_citation", ...citation }] }] },
    ],
  ])("carries %s", async (_name, message, item) => {
    says(message);
    expect((await ask(mode)).output).toMatchObject([item]);
  });

  test("that is an error keeps its status and reason", async () => {
    provider.answer(json({ error: { message: "Too long", code: "context_length_exceeded" } }, 400));
    await expect(ask(mode)).rejects.toMatchObject({ status: 400, code: "context_length_exceeded" });
  });
});

describe("a translated stream", () => {
  test("has the full, numbered sequence of events", async () => {
    const { text, events } = await post({ stream: true });
    const names = `created in_progress output_item.added content_part.added output_text.delta output_text.delta
      output_text.done content_part.done output_item.done completed`.split(/\s+/);
    const expected = names.map((name, sequence_number) => ({ type: `response.${name}`, sequence_number }));
    expect(events.map((event) => JSON.parse(event))).toMatchObject(expected);
    expect(text.match(/(?<=^event: ).*/gm)).toEqual(expected.map(({ type }) => type));
  });

  test("holds only the first choice", async () => {
    const other = { choices: [{ index: 1, delta: { content: "Other" }, finish_reason: "length" }] };
    provider.answer(sse(other, ...textEvents("First")));
    expect(await ask("streamed")).toMatchObject({ output_text: "First", status: "completed" });
  });

  test("passes text on while the provider waits", async () => {
    const seen = Promise.withResolvers<void>();
    const [first, ...rest] = textEvents("Once", " upon");
    provider.answer(stream(frame(first), seen.promise, frame(...rest)));
    const running = gateway.openai().responses.stream({ model: "acme/large", input: "Hello" });
    running.on("response.output_text.delta", () => seen.resolve());
    expect((await running.finalResponse()).output_text).toBe("Once upon");
  });

  test("sorts out interleaved calls, a repeated id, and details that come in pieces", async () => {
    const piece = (index: number, fields: JsonObject): JsonObject => chunk({ tool_calls: [{ index, ...fields }] });
    const detail = (fields: JsonObject): JsonObject =>
      chunk({ reasoning_details: [{ type: "reasoning.text", index: 0, ...fields }] });
    const calls = [
      piece(0, call("a", "one", '{"n"')),
      piece(1, call("a", "two", '{"n"')),
      piece(0, { function: { arguments: ":1}" } }),
      piece(1, { function: { arguments: ":2}" } }),
    ];
    const details = [detail({ text: "H" }), detail({ text: "m", signature: "sig" })];
    provider.answer(sse(...calls, ...details, chunk({}, "tool_calls"), chunk({}, "tool_calls"), "[DONE]"));
    const { output } = await ask("streamed");
    await ask("streamed", { input: output });
    expect(provider.last.body.messages).toMatchObject([
      {
        tool_calls: [
          call("a", "one", '{"n":1}'),
          { ...call("", "two", '{"n":2}'), id: expect.stringMatching(/^call_/) },
        ],
        reasoning_details: [{ text: "Hm", signature: "sig" }],
      },
    ]);
  });

  test("that breaks makes the SDK raise, finishes no call, and is recorded as far as it went", async () => {
    provider.answer(stream(frame(chunk({ content: "Once", tool_calls: [call("a", "get", '{"n')] })), 20, DROP));
    await expect(ask("streamed")).rejects.toBeInstanceOf(OpenAI.APIError);
    const { id, text } = await post({ stream: true });
    expect(text).not.toMatch(/response\.completed|arguments\.done/);
    expect((await gateway.record(id)).response.body).toMatchObject({
      status: "failed",
      error: { code: "connection_lost" },
      output: [{ content: [{ text: "Once" }] }, { status: "in_progress", arguments: '{"n' }],
    });
  });

  test("that is very long reaches the caller whole, while the record keeps a bounded part", async () => {
    const piece = "word ".repeat(MAX_ASSEMBLED_CHARS / 16);
    provider.answer(sse(...textEvents(piece, piece, piece, piece)));
    const { output_text, requestId } = await ask("streamed");
    expect(output_text.length).toBe(4 * piece.length);
    expect((await gateway.record(requestId)).warnings.join()).toContain("was cut");
  });

  test("that is too long to repeat in its closing events ends in an error", async () => {
    const piece = "word ".repeat(MAX_ASSEMBLED_CHARS / 4);
    provider.answer(sse(...textEvents(piece, piece)));
    await expect(ask("streamed")).rejects.toMatchObject({ code: "response_too_large" });
  });
});

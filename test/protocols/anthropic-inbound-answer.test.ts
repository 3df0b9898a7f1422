import type Anthropic from "@anthropic-ai/sdk";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { anthropicInbound } from "../../src/protocols/anthropic/inbound/adapter.ts";
import type { ChatChunk } from "../../src/protocols/hub.ts";
import { MAX_ASSEMBLED_CHARS } from "../../src/protocols/openai-chat/inbound/assembler.ts";
import { anthropicGateway } from "../support/anthropic-fixture.ts";
import { chunk, completion, frame, json, sse, stream, usageChunk } from "../support/provider.ts";

const { gateway, provider, anthropic, messages } = anthropicGateway();
const question = { role: "user" as const, content: "Weather?" };
const request = { model: "acme/large", max_tokens: 4000, messages: [question] };
const call = (id: string, args: string): JsonObject => ({
  id,
  type: "function",
  function: { name: "weather", arguments: args },
});
const toolUse = (id: unknown, input: JsonObject): JsonObject => ({ type: "tool_use", id, name: "weather", input });

/** What the next turn's hub request holds of an answer. */
function replayed({ content }: Anthropic.Message): JsonObject | undefined {
  const body = { ...request, messages: [question, { role: "assistant", content }] };
  return anthropicInbound.toChatRequest(body, () => undefined).messages[1];
}

describe.each([false, true])("with stream %s", (isStream) => {
  function ask(message: JsonObject, finish_reason = "stop", usage?: JsonObject): Promise<Anthropic.Message> {
    const whole = completion({}, { choices: [{ index: 0, message, finish_reason }], usage });
    provider.answer(
      isStream ? sse(chunk(message), chunk({}, finish_reason), usageChunk(usage), "[DONE]") : json(whole),
    );
    return isStream ? anthropic().messages.stream(request).finalMessage() : anthropic().messages.create(request);
  }

  test("reasoning, text and calls become blocks, and cached tokens leave the input count", async () => {
    const tool_calls = [call("a", '{"city":"Oslo"}'), call("b", ""), call("c", "Oslo")];
    const usage = {
      prompt_tokens: 1000,
      completion_tokens: 9,
      prompt_tokens_details: { cached_tokens: 900, cache_write_tokens: 60 },
    };
    expect(await ask({ reasoning: "Hmm.", content: "Looking.", tool_calls }, "stop", usage)).toMatchObject({
      id: expect.stringMatching(/^msg_/),
      type: "message",
      role: "assistant",
      model: "acme/large",
      content: [
        { type: "thinking", thinking: "Hmm." },
        { type: "text", text: "Looking." },
        toolUse("a", { city: "Oslo" }),
        toolUse("b", {}),
        toolUse("c", { invalid_json: "Oslo" }),
      ],
      stop_reason: "tool_use",
      usage: { input_tokens: 40, cache_read_input_tokens: 900, cache_creation_input_tokens: 60, output_tokens: 9 },
    });
  });

  test.each<[JsonObject, string, JsonObject]>([
    [{ content: "Hi" }, "eos", { stop_reason: "end_turn" }],
    [{ content: "Hi" }, "length", { stop_reason: "max_tokens" }],
    [{ content: "" }, "content_filter", { stop_reason: "refusal", content: [] }],
    [{ refusal: "No." }, "stop", { stop_reason: "refusal", stop_details: { explanation: "No." } }],
    [
      { function_call: { name: "weather", arguments: "{}" } },
      "function_call",
      { stop_reason: "tool_use", content: [toolUse(expect.any(String), {})] },
    ],
  ])("%j that ends with %s", async (message, finish, expected) => {
    expect(await ask(message, finish)).toMatchObject(expected);
  });

  test("reasoning that is only in the details is shown", async () => {
    const { content } = await ask({ reasoning_details: [{ type: "reasoning.text", text: "Hmm." }], content: "Hi" });
    expect(content).toMatchObject([{ thinking: "Hmm." }, { text: "Hi" }]);
  });

  test("a signature on a Gemini call survives the round trip", async () => {
    const signed = { ...call("a", "{}"), extra_content: { google: { thought_signature: "c2ln" } } };
    expect(replayed(await ask({ tool_calls: [signed] }))?.reasoning_details).toEqual([
      { type: "reasoning.encrypted", data: "c2ln", id: "a", format: "google-gemini-v1" },
    ]);
  });
});

test("details that come in pieces, some after the calls, survive the round trip", async () => {
  const piece = (fields: JsonObject): JsonObject[] => [{ type: "reasoning.text", index: 0, ...fields }];
  provider.answer(
    sse(
      chunk({ reasoning: "Hm", reasoning_details: piece({ text: "Hm" }) }),
      chunk({ reasoning: "m.", reasoning_details: piece({ text: "m." }) }),
      chunk({ tool_calls: [call("a", "{}")] }),
      chunk({ reasoning_details: piece({ signature: "c2ln" }) }, "tool_calls"),
      chunk({}, "tool_calls"),
      "[DONE]",
    ),
  );
  expect(replayed(await anthropic().messages.stream(request).finalMessage())).toEqual({
    role: "assistant",
    content: null,
    tool_calls: [call("a", "{}")],
    reasoning_content: "Hmm.",
    reasoning_details: piece({ text: "Hmm.", signature: "c2ln" }),
  });
});

test("text and arguments reach the caller while the provider waits", async () => {
  const [sawText, sawArguments] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  provider.answer(
    stream(
      frame(chunk({ content: "Looking." })),
      sawText.promise,
      frame(
        chunk({
          tool_calls: [
            { index: 1, ...call("a", "{}") },
            { index: 2, ...call("b", '{"city":') },
          ],
        }),
      ),
      sawArguments.promise,
      frame(chunk({ tool_calls: [{ index: 2, id: "", function: { arguments: '"Lima"}' } }] }, "tool_calls"), "[DONE]"),
    ),
  );
  const reply = anthropic().messages.stream(request);
  reply
    .on("text", () => sawText.resolve())
    .on("inputJson", (piece) => piece.includes("city") && sawArguments.resolve());
  const content = [{ type: "text", text: "Looking." }, toolUse("a", {}), toolUse("b", { city: "Lima" })];
  expect((await reply.finalMessage()).content).toEqual(content);
  expect((await gateway.record(reply.response?.headers.get("x-request-id"))).response.body).toMatchObject({ content });
});

test("a long integer in a call keeps its digits, in the answer and in the record", async () => {
  provider.answer(json(completion({ tool_calls: [call("a", '{"id":1234567890123456789}')] })));
  for (const isStream of [false, true]) {
    const { id, text } = await messages({ stream: isStream });
    expect(text).toContain(":1234567890123456789}");
    expect(await (await gateway.admin(`/requests/${id}`)).text()).toContain('"input":{"id":1234567890123456789}');
  }
});

describe("the stream writer", () => {
  const context = { id: "1", created: 0, model: "m", request: {}, note: () => undefined };
  const piece = (index: number, text: string): ChatChunk =>
    chunk({ tool_calls: [{ index, ...call(`call_${index}`, text) }] }) as unknown as ChatChunk;

  test("sends whole blocks one after another, however the calls interleave", async () => {
    const inputs = [{ a: { b: "}" } }, {}, { city: "日本" }];
    const turns = fc.array(fc.tuple(fc.nat(2), fc.nat(6)), { maxLength: 20 });
    const property = fc.property(turns, (cuts) => {
      const writer = anthropicInbound.createStreamWriter(context);
      const rest = inputs.map((input) => JSON.stringify(input));
      const all = (length: number): [number, number][] => inputs.map((_, index) => [index, length]);
      const events = [...all(0), ...cuts, ...all(99)].flatMap(([index, length]) => {
        const text = rest[index] as string;
        rest[index] = text.slice(length);
        return writer.write(piece(index, text.slice(0, length)));
      });
      events.push(...writer.end());

      const assembler = anthropicInbound.createStreamAssembler?.();
      for (const event of events) assembler?.add(event);
      expect(assembler?.body()).toMatchObject({
        content: inputs.map((input, index) => toolUse(`call_${index}`, input)),
      });
      const order = events
        .map(({ event, data }) => `${event?.split("_").at(-1)}${JSON.parse(data).index ?? ""} `)
        .join("");
      expect(order).toMatch(/^start (start(\d) (delta\2 )+stop\2 ){3}delta stop $/);
    });
    await fc.assert(property);
  });

  test("fails rather than hold arguments without limit", () => {
    const writer = anthropicInbound.createStreamWriter(context);
    expect(() => writer.write(piece(0, "x".repeat(MAX_ASSEMBLED_CHARS + 1)))).toThrow(/without completing a tool call/);
  });
});

describe("errors", () => {
  test.each([
    [400, "invalid_request_error"],
    [401, "authentication_error"],
    [404, "not_found_error"],
    [429, "rate_limit_error"],
    [502, "api_error"],
    [503, "overloaded_error"],
  ])("a provider's %i is an Anthropic %s", async (status, type) => {
    provider.answer(json({ error: { message: "No luck", type: "vendor_type", code: "why" } }, status));
    await expect(anthropic().messages.create(request)).rejects.toMatchObject({
      status,
      error: { type: "error", error: { type, message: "No luck", code: "why" } },
    });
  });

  test.each([
    ["just ends", [], "api_error"],
    ["reports an error", [{ error: { message: "Slow down", code: 429 } }], "rate_limit_error"],
  ])("a stream that %s makes the SDK raise, and is recorded with no stop reason", async (_name, ending, type) => {
    provider.answer(sse(chunk({ content: "Once upon" }), ...ending));
    const reply = anthropic().messages.stream(request);
    await expect(reply.finalMessage()).rejects.toMatchObject({ error: { type: "error", error: { type } } });
    expect(await gateway.record(reply.response?.headers.get("x-request-id"))).toMatchObject({
      outcome: "error",
      response: { body: { content: [{ text: "Once upon" }], stop_reason: null } },
    });
  });
});

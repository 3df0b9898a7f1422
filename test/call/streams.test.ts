import * as fc from "fast-check";
import OpenAI from "openai";
import { describe, expect, test } from "vitest";
import { sharedGateway } from "../support/fixture.ts";
import { AS_FAILURE } from "../support/gateway.ts";
import {
  chunk,
  completion,
  DROP,
  frame,
  json,
  NEVER,
  type Step,
  sse,
  stream,
  textEvents,
  USAGE,
  usageChunk,
} from "../support/provider.ts";

const { gateway, provider } = sharedGateway({ models: { both: { targets: ["acme/first", "acme/second"] } } });
const request = { model: "acme/large", messages: [{ role: "user" as const, content: "Hello" }], stream: true as const };
const opening = chunk({ role: "assistant", content: "Once upon" });

/** Reads a stream with the official SDK, as far as it goes. */
async function read(model = request.model): Promise<{ id: string; text: string; finishes: string[]; error?: unknown }> {
  const { data, request_id } = await gateway
    .openai()
    .chat.completions.create({ ...request, model })
    .withResponse();
  const result = { id: request_id as string, text: "", finishes: [] as string[] };
  try {
    for await (const { choices } of data) {
      result.text += choices[0]?.delta.content ?? "";
      if (choices[0]?.finish_reason) result.finishes.push(choices[0].finish_reason);
    }
    return result;
  } catch (error) {
    return { ...result, error };
  }
}

describe("framing", () => {
  const events = textEvents("日本", "語 🎉", "\u2028end");
  const plain = frame(...events);

  test("output and record are the same wherever the bytes are cut", async () => {
    const bytes = Buffer.from(plain.replaceAll("\n", "\r\n"));
    const hardCuts = [bytes.indexOf("日") + 1, bytes.indexOf("🎉") + 2, bytes.indexOf("\r") + 1];
    const cutsAnywhere = fc.uniqueArray(fc.integer({ min: 1, max: bytes.length - 1 }), { maxLength: 12 });
    const property = fc.property(cutsAnywhere, async (cuts) => {
      const edges = [0, ...cuts.sort((a, b) => a - b), bytes.length];
      provider.answer(
        stream(...edges.slice(1).flatMap((end, index): Step[] => [bytes.subarray(edges[index], end), 2])),
      );
      const { id, text } = await gateway.chat({ stream: true, stream_options: { include_usage: true } });
      expect(text.replaceAll(": keep-alive\n\n", "")).toBe(plain);
      expect((await gateway.record(id)).response.body.choices[0]?.message.content).toBe("日本語 🎉\u2028end");
    });
    await fc.assert(property, { numRuns: 15, examples: [[hardCuts]] });
  });

  test.each([
    ["CRLF", plain.replaceAll("\n", "\r\n")],
    ["CR", plain.replaceAll("\n", "\r")],
    ["no space after data:", plain.replaceAll("data: ", "data:")],
    ["comments", `: hello\n\n${plain.replaceAll("\n\n", "\n: ping\n\n")}`],
    ["a byte-order mark", `\ufeff${plain}`],
    ["no blank line at the end", frame(...events.slice(0, -1)).trimEnd()],
    ["no [DONE]", frame(...events.slice(0, -1))],
  ])("reads a stream with %s", async (_name, body) => {
    provider.answer(stream(body));
    const { id, ...result } = await read();
    expect(result).toEqual({ text: "日本語 🎉\u2028end", finishes: ["stop"] });
    expect(await gateway.record(id)).toMatchObject({
      outcome: "success",
      usage: { input: 11, output: 7, estimated: false },
    });
  });

  test.each([
    ["text", opening],
    ["only a role", chunk({ role: "assistant" })],
  ])("an event with %s reaches the caller while the provider waits", async (_name, first) => {
    const seen = Promise.withResolvers<void>();
    provider.answer(stream(frame(first), seen.promise, frame(chunk({}, "stop"), "[DONE]")));
    const received: unknown[] = [];
    for await (const piece of await gateway.openai().chat.completions.create(request)) {
      received.push(piece);
      seen.resolve();
    }
    expect(received).toEqual([first, chunk({}, "stop")]);
  });

  test("a whole answer to a request for a stream is streamed", async () => {
    provider.answer(json(completion()));
    expect(await read()).toMatchObject({ text: "Hi there", finishes: ["stop"] });
  });
});

describe("usage", () => {
  test("is recorded, but not shown to a caller that did not ask", async () => {
    const { id, events } = await gateway.chat({ stream: true });
    expect(provider.last.body.stream_options).toEqual({ include_usage: true });
    expect(events.slice(0, -1).map((event) => JSON.parse(event).choices.length)).toEqual([1, 1, 1]);
    expect((await gateway.record(id)).usage).toMatchObject({ input: 11, output: 7, estimated: false });
  });

  test("is shown to a caller that did", async () => {
    const { events } = await gateway.chat({ stream: true, stream_options: { include_usage: true } });
    expect(JSON.parse(events.at(-2) as string).usage).toEqual(USAGE);
  });

  test("is marked as an estimate if the provider gives none", async () => {
    provider.answer(sse(opening, chunk({}, "stop"), "[DONE]"));
    expect((await gateway.record((await read()).id)).usage).toMatchObject({ output: 3, estimated: true });
  });
});

describe("a stream that breaks", () => {
  test.each<[string, Step[], string]>([
    ["is dropped", [20, DROP], "connection_lost"],
    ["just ends", [], "incomplete_stream"],
    ["ends inside an event", ['data: {"choices":[{"del'], "incomplete_stream"],
    ["sends something other than JSON", ["data: <html>\n\n", frame("[DONE]")], "invalid_provider_response"],
    ["reports an error", [frame({ error: { message: "Overloaded", code: "busy" } }, "[DONE]")], "busy"],
    ["sends an error event", ['event: error\ndata: {"message":"Overloaded","code":"busy"}\n\n'], "busy"],
  ])("and %s after output makes the SDK raise, with no finish and no fallback", async (_name, steps, code) => {
    provider.answer(stream(frame(opening), ...steps));
    const { id, error, ...result } = await read("both");
    expect(error).toBeInstanceOf(OpenAI.APIError);
    expect(error).toMatchObject({ code });
    expect(result).toEqual({ text: "Once upon", finishes: [] });
    expect(provider.received).toHaveLength(1);

    const record = await gateway.record(id);
    expect(record).toMatchObject({
      outcome: "error",
      failedStage: "provider_execution",
      finishReason: null,
      usage: { estimated: true },
    });
    expect(record.response.body.choices).toMatchObject([{ message: { content: "Once upon" }, finish_reason: null }]);
    expect(record.chunks[0]).toMatchObject({ source: "provider", data: JSON.stringify(opening) });
  });

  test.each([
    ["an error event", sse({ error: { message: "Overloaded", code: 503 } })],
    ["a role and then an error", sse(chunk({ role: "assistant", content: "" }), { error: { message: "Overloaded" } })],
    ["an error body", json({ error: { message: "Overloaded" } })],
    ["nothing", stream()],
  ])("with %s before any output is retried, and then falls back", async (_name, failure) => {
    provider.answer(failure, failure, failure, sse(...textEvents("Fine")));
    const { id, ...result } = await read("both");
    expect(result).toEqual({ text: "Fine", finishes: ["stop"] });
    const { attempts, outcome } = await gateway.record(id);
    expect(outcome).toBe("success");
    expect(attempts.map(({ model, received }) => [model, received])).toEqual([
      ["first", false],
      ["first", false],
      ["first", false],
      ["second", true],
    ]);
  });

  test("a whole answer that is an error under 200 gets a real status", async () => {
    provider.answer(json({ error: { message: "Bad schema", code: 400 } }));
    const { status, json: body } = await gateway.chat();
    expect([status, body.error.message, provider.received.length]).toEqual([400, "Bad schema", 1]);
  });

  test.each([
    ['{"path":"/tmp/x","text":"hal', { finishes: [], error: { code: "incomplete_stream" } }],
    ['{"path":"/tmp/x"}', { finishes: ["tool_calls"] }],
  ])("with [DONE] alone after the tool arguments %s gives %j", async (text, result) => {
    const call = { index: 0, id: "call_1", type: "function", function: { name: "write", arguments: text } };
    provider.answer(sse(chunk({ role: "assistant", tool_calls: [call] }), "[DONE]"));
    expect(await read()).toMatchObject(result);
  });

  test("after its finish reason is still a whole answer", async () => {
    provider.answer(stream(frame(opening, chunk({}, "stop"), usageChunk()), 50, DROP));
    const { id, ...result } = await read();
    expect(result).toEqual({ text: "Once upon", finishes: ["stop"] });
    expect((await gateway.record(id)).outcome).toBe("success");
  });
});

test("a caller that hangs up cancels the provider's call, and leaves one aborted record", async () => {
  provider.answer(stream(frame(opening), NEVER));
  const { data, request_id } = await gateway.openai().chat.completions.create(request).withResponse();
  for await (const _ of data) break;

  await expect.poll(() => provider.last.wasCancelled).toBe(true);
  await expect.poll(async () => (await gateway.record(request_id)).outcome).toBe("aborted");
  expect(await gateway.record(request_id)).toMatchObject({
    status: 499,
    usage: { output: 3, estimated: true },
    response: { body: { choices: [{ message: { content: "Once upon" } }] } },
  });
  await gateway.flush();
  expect(await gateway.copiesOf(request_id as string)).toEqual(AS_FAILURE);
});

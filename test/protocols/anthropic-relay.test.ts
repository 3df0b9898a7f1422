import { describe, expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { MessageAssembler } from "../../src/protocols/anthropic/inbound/assembler.ts";
import { MAX_ASSEMBLED_CHARS } from "../../src/protocols/openai-chat/inbound/assembler.ts";
import { message, messageEvents, namedFrames } from "../support/anthropic-answers.ts";
import { ADAPTIVE, anthropicGateway, MANUAL } from "../support/anthropic-fixture.ts";
import { answered } from "../support/gateway.ts";
import { completion, frame, json, stream } from "../support/provider.ts";
import { strictAnthropic, THOUGHT, WEATHER_CALLS } from "../support/strict-anthropic.ts";

const { gateway, provider, anthropic, messages, notes } = anthropicGateway();
const question = { role: "user" as const, content: "Weather?" };
const request = { model: MANUAL, max_tokens: 4000, messages: [question] };
const thinking = { type: "enabled" as const, budget_tokens: 2000 };
const resultsFor = (...ids: string[]): JsonObject => ({
  role: "user",
  content: ids.map((tool_use_id) => ({ type: "tool_result", tool_use_id, content: "Sunny" })),
});
const researched = message([
  THOUGHT,
  { type: "server_tool_use", id: "srvtoolu_1", name: "web_search", input: { query: "Oslo" } },
  { type: "web_search_tool_result", tool_use_id: "srvtoolu_1", content: [{ url: "https://example.com" }] },
  { type: "text", text: "It is sunny.", citations: [{ type: "web_search_result_location", cited_text: "Sun" }] },
  ...WEATHER_CALLS,
]);

test("a request and a whole answer pass byte for byte, but for the model", async () => {
  const history = JSON.stringify(
    [question, { role: "assistant", content: [THOUGHT, ...WEATHER_CALLS] }, resultsFor("toolu_oslo", "toolu_lima")],
    null,
    1,
  );
  const body = `{"model":"${MANUAL}","messages": ${history},"thinking":${JSON.stringify(thinking)},"novel": [1.0, 9007199254740993]}`;
  const answer = JSON.stringify(researched, null, 2);
  provider.answer(json(answer));
  const { id, text } = await answered(await gateway.post("/v1/messages", body, { "anthropic-beta": "novel-2027" }));
  expect(provider.last.text).toBe(body.replace("claude/", ""));
  expect(provider.last.headers["anthropic-beta"]).toBe("novel-2027");
  expect([text, await notes(id)]).toEqual([answer, []]);
});

test("a stream passes untouched, and its record keeps server tools and citations", async () => {
  const frames = namedFrames(...messageEvents(researched).toSpliced(2, 0, { type: "novel" })).replaceAll(
    "}\n",
    "}  \n",
  );
  provider.answer(stream(frames));
  const { id, text } = await messages({ model: MANUAL, stream: true });
  expect([text, await notes(id)]).toEqual([frames, []]);
  const record = await gateway.record(id);
  expect(record.response.body).toEqual(researched);
  expect(record).toMatchObject({ finishReason: "tool_calls", usage: { input: 11, output: 7, estimated: false } });
});

test("sampling that the model rejects is dropped", async () => {
  provider.answer(strictAnthropic);
  const { id, status } = await messages({ model: ADAPTIVE, temperature: 0.2 });
  expect([status, await notes(id)]).toEqual([200, ["dropped temperature: the model rejects it"]]);
});

describe("a turn that another provider began", () => {
  async function continueOnClaude(reasoning: JsonObject): Promise<JsonObject> {
    const tool_calls = [
      { id: "functions.weather:0", type: "function", function: { name: "weather", arguments: "{}" } },
    ];
    provider.answer(json(completion({ ...reasoning, content: "\n\n", tool_calls })), strictAnthropic);
    const { content } = await anthropic().messages.create({ ...request, model: "acme/large", thinking });
    const { json: answer } = await messages({
      model: MANUAL,
      thinking,
      context_management: { edits: [{ type: "clear_thinking_20251015" }] },
      messages: [question, { role: "assistant", content }, resultsFor("functions.weather:0")],
    });
    expect(answer).toMatchObject({ content: [{ text: "Done." }] });
    return provider.last.body;
  }

  test("goes on without its reasoning, and with ids that fit", async () => {
    expect(await continueOnClaude({ reasoning_content: "Hmm." })).toMatchObject({
      thinking: { type: "disabled" },
      messages: [{}, { content: [{ id: "functions_weather_0" }] }, resultsFor("functions_weather_0")],
    });
  });

  test("gets its thinking back if that was Claude's", async () => {
    const detail = {
      type: "reasoning.text",
      text: THOUGHT.thinking,
      signature: THOUGHT.signature,
      format: "anthropic-claude-v1",
    };
    expect(await continueOnClaude({ reasoning: THOUGHT.thinking, reasoning_details: [detail] })).toMatchObject({
      thinking,
      messages: [{}, { content: [THOUGHT, { type: "tool_use" }] }, {}],
    });
  });
});

describe("a stream that would break the SDK", () => {
  const content = [THOUGHT, { type: "text", text: "Hello there" }];
  const events = messageEvents(message(content));
  const change = (type: string, fields: JsonObject): string =>
    namedFrames(...events.map((event) => (event.type === type ? { ...event, ...fields } : event)));

  test.each([
    ["event name added", frame(...events)],
    ["message_stop added", namedFrames(...events.slice(0, -1))],
    ["content added", change("message_start", { message: { role: "assistant", usage: {} } })],
    ["usage added", change("message_delta", { usage: undefined })],
    [
      "content block: index renumbered",
      namedFrames(...events)
        .replace(/"index":(\d)/g, '"index":1$1')
        .replaceAll('"index":10', '"index":1'),
    ],
  ])("is repaired: %s", async (note, frames) => {
    provider.answer(stream(frames));
    const reply = anthropic().messages.stream(request);
    expect(await reply.finalMessage()).toMatchObject({ content, stop_reason: "end_turn" });
    expect(await notes(reply.response?.headers.get("x-request-id") as string)).toEqual([note]);
  });

  test("is an error if it has no message_start", async () => {
    provider.answer(stream(namedFrames(...events.slice(2))));
    await expect(anthropic().messages.stream(request).finalMessage()).rejects.toMatchObject({ status: 502 });
  });
});

test("the SDK completes a tool loop with thinking", async () => {
  provider.answer(strictAnthropic);
  const { content } = await anthropic()
    .messages.stream({ ...request, thinking })
    .finalMessage();

  const history = [question, { role: "assistant", content }, resultsFor("toolu_oslo", "toolu_lima")];
  const { id, json: answer } = await messages({ model: MANUAL, thinking, messages: history });
  expect([answer, await notes(id)]).toMatchObject([{ content: [{ text: "Done." }] }, []]);
});

test("the assembler stops keeping text at its limit, and still reads the ending", () => {
  const assembler = new MessageAssembler();
  const long = message([{ type: "text", text: "x".repeat(MAX_ASSEMBLED_CHARS) }]);
  for (const event of messageEvents(long)) assembler.add({ data: JSON.stringify(event) });
  expect(assembler.body()).toEqual({ ...long, content: [{ type: "text", text: "xxxxx" }] });
});

import OpenAI from "openai";
import { expect, test } from "vitest";
import { STAGES } from "../../src/records/types.ts";
import { ownGateway } from "../support/fixture.ts";
import { ADMIN_KEY, AS_FAILURE, AS_SUCCESS, GATEWAY_KEY } from "../support/gateway.ts";
import { chunk, frame, json, NEVER, PROVIDER_KEY, sse, stream, usageChunk } from "../support/provider.ts";

const request = { model: "acme/large", messages: [{ role: "user" as const, content: "Hello" }] };

test("five kinds of call reach their session and R2 exactly once, and cron expires them", async () => {
  const { gateway, provider } = await ownGateway({ retry: { attempts: 1 } });
  const { completions } = gateway.openai({ "x-session-id": "trip" }).chat;

  const whole = await completions.create(request).withResponse();
  expect(whole.data.choices[0]?.message.content).toBe("Hi there");

  const streamed = await completions.create({ ...request, stream: true }).withResponse();
  const pieces = await Array.fromAsync(streamed.data, (piece) => piece.choices[0]?.delta.content ?? "");
  expect(pieces.join("")).toBe("Hi there");

  const call = { index: 0, id: "call_1", type: "function", function: { name: "weather", arguments: '{"city":' } };
  const rest = { index: 0, function: { arguments: '"Oslo"}' } };
  provider.answer(
    sse(
      chunk({ role: "assistant", tool_calls: [call] }),
      chunk({ tool_calls: [rest] }, "tool_calls"),
      usageChunk(),
      "[DONE]",
    ),
  );
  const tools = [{ type: "function" as const, function: { name: "weather" } }];
  const toolCalling = await completions.create({ ...request, tools, stream: true }).withResponse();
  await Array.fromAsync(toolCalling.data);

  provider.answer(json({ error: { message: "The model is overloaded.", code: "overloaded" } }, 503));
  const failed = await completions.create(request).catch((error) => error);
  expect(failed).toBeInstanceOf(OpenAI.InternalServerError);
  expect(failed).toMatchObject({ status: 503, code: "overloaded" });

  provider.answer(stream(frame(chunk({ role: "assistant", content: "Once upon" })), NEVER));
  const aborted = await completions.create({ ...request, stream: true }).withResponse();
  for await (const _ of aborted.data) break;

  const successes = [whole, streamed, toolCalling].map((result) => result.request_id as string);
  const failures = [failed.requestID as string, aborted.request_id as string];
  const recent = async (): Promise<string[]> => (await gateway.session("trip")).recent.map((one) => one.requestId);
  await expect.poll(recent).toEqual([...successes, ...failures].reverse());
  expect(await gateway.session("trip")).toMatchObject({
    active: [],
    totals: { requests: 5, errors: 2 },
    providers: { acme: { requests: 5, errors: 1, lastSentAt: expect.any(Number), lastReceivedAt: expect.any(Number) } },
  });

  const beforeFlush = await gateway.record(toolCalling.request_id);
  await gateway.flush();
  await gateway.flush();
  for (const id of successes) expect(await gateway.copiesOf(id)).toEqual(AS_SUCCESS);
  for (const id of failures) expect(await gateway.copiesOf(id)).toEqual(AS_FAILURE);
  expect(await gateway.record(toolCalling.request_id)).toEqual(beforeFlush);
  expect(beforeFlush).toMatchObject({
    v: 1,
    key: "default",
    sessionId: "trip",
    operation: "streamChat",
    outcome: "success",
    finishReason: "tool_calls",
    toolCallNames: ["weather"],
    usage: { input: 11, output: 7, estimated: false },
    cost: null,
    request: { body: { ...request, tools } },
    response: { body: { choices: [{ message: { tool_calls: [{ function: { arguments: '{"city":"Oslo"}' } }] } }] } },
  });
  expect(beforeFlush.stages.map(({ stage, status }) => [stage, status])).toEqual(
    STAGES.map((name) => [name, "completed"]),
  );
  expect(await gateway.record(failed.requestID)).toMatchObject({
    outcome: "error",
    status: 503,
    failedStage: "provider_execution",
  });
  expect(await gateway.record(aborted.request_id)).toMatchObject({ outcome: "aborted" });

  const layout = /^logs\/(pipeline|requests|responses|errors|system|messages)\/date=\d{4}-\d\d-\d\d\/[\w-]+\.jsonl$/;
  for (const key of await gateway.keys()) expect(key).toMatch(layout);
  const everything = await gateway.stored();
  for (const secret of [GATEWAY_KEY, ADMIN_KEY, PROVIDER_KEY]) expect(everything).not.toContain(secret);

  await gateway.cron(29);
  expect(await gateway.copiesOf(successes[0] as string)).toEqual(AS_SUCCESS);
  await gateway.cron(31);
  expect(await gateway.stored()).not.toContain("req_");
  expect((await gateway.admin(`/requests/${whole.request_id}`)).status).toBe(404);
  expect((await gateway.admin("/sessions/trip")).status).toBe(404);
});

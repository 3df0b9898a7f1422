import { once } from "node:events";
import { request } from "node:http";
import { expect, test } from "vitest";
import { ownGateway } from "../support/fixture.ts";
import { GATEWAY_KEY } from "../support/gateway.ts";
import { chunk, completion, frame, json, NEVER, type Script, stream } from "../support/provider.ts";

const opening = frame(chunk({ role: "assistant", content: "Once" }));
const lastError = (events: string[]): unknown => JSON.parse(events.at(-1) as string).error;

test("a provider that sends nothing times out, is cancelled and is tried again", async () => {
  const { gateway, provider } = await ownGateway({ timeouts: { firstByteMs: 500 } });
  provider.answer(() => undefined, stream(NEVER), json(completion()));
  const { id, status } = await gateway.chat();
  expect(status).toBe(200);
  const { attempts } = await gateway.record(id);
  expect(attempts.map((attempt) => attempt.errorCode)).toEqual(["first_byte_timeout", "first_byte_timeout", null]);
  await expect.poll(() => provider.received.map((request) => request.wasCancelled)).toEqual([true, true, false]);
});

test("a stream that goes silent ends in an idle timeout", async () => {
  const { gateway, provider } = await ownGateway({ timeouts: { idleMs: 300 } });
  provider.answer(stream(opening, NEVER));
  const { id, events } = await gateway.chat({ stream: true });
  expect(lastError(events)).toMatchObject({ code: "idle_timeout" });
  expect(await gateway.record(id)).toMatchObject({ outcome: "error", status: 504 });
  await expect.poll(() => provider.last.wasCancelled).toBe(true);
});

test("the total timeout ends a stream that never stops, and a whole call, without a retry", async () => {
  const { gateway, provider } = await ownGateway({ timeouts: { totalMs: 1000 } });
  provider.answer(stream(...Array.from({ length: 600 }, () => [opening, 50]).flat()));
  expect(lastError((await gateway.chat({ stream: true })).events)).toMatchObject({ code: "total_timeout" });

  provider.answer(() => undefined);
  const { id, status, json: body } = await gateway.chat();
  expect([status, body.error.code, provider.received.length]).toEqual([504, "total_timeout", 1]);
  expect((await gateway.record(id)).usage).toMatchObject({ input: 3, estimated: true });
});

test("a caller that stops reading holds the provider back, and still gets a record", async () => {
  const { gateway, provider } = await ownGateway({ timeouts: { totalMs: 3000, idleMs: 1000 } });
  const piece = frame(chunk({ role: "assistant", content: "word ".repeat(4000) }));
  const pieces = 10_000;
  let sent = 0;
  const flood: Script = async (response) => {
    for (; sent < pieces && !response.destroyed; sent++) await new Promise((written) => response.write(piece, written));
  };
  provider.answer(flood);
  const response = await gateway.post("/v1/chat/completions", {
    model: "acme/large",
    messages: [{ role: "user" }],
    stream: true,
  });

  const record = (): Promise<unknown> => gateway.record(response.headers.get("x-request-id"));
  await expect.poll(record, { interval: 250 }).toMatchObject({ outcome: "error", errorCode: "total_timeout" });
  expect(sent).toBeLessThan(pieces / 2);
  await response.body?.cancel().catch(() => undefined);
});

test("an upload that stalls is given up on", async () => {
  const { gateway } = await ownGateway({ timeouts: { totalMs: 500 } });
  const headers = { authorization: `Bearer ${GATEWAY_KEY}`, "content-length": 1_000_000 };
  const upload = request(`${gateway.url}/v1/chat/completions`, { method: "POST", headers });
  upload.on("error", () => undefined).write("{");
  const [response] = await once(upload, "response");
  upload.destroy();
  expect(response.statusCode).toBe(408);
});

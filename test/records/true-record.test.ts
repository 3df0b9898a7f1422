import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { sharedGateway } from "../support/fixture.ts";
import { leaks, readSamples } from "./samples/samples.ts";

const { gateway, provider } = sharedGateway();

/** Each text as a message, and as a tool's arguments. */
const messagesOf = (texts: string[]): object[] =>
  texts.flatMap((content, index) => {
    const call = { name: "write", arguments: JSON.stringify({ content, path: "a.py" }) };
    return [
      { role: "user", content },
      { role: "assistant", tool_calls: [{ id: `call_${index}`, type: "function", function: call }] },
    ];
  });

test("code that only speaks of secrets is stored unchanged", async () => {
  const messages = messagesOf(readSamples("harmless").map((sample) => sample.text));
  const { request } = await gateway.record((await gateway.chat({ messages })).id);
  expect([request.body.messages, request.changes]).toEqual([messages, []]);
});

test("ordinary secrets reach the provider, but not the record", async () => {
  const samples = readSamples("secrets");
  const messages = messagesOf(samples.map((sample) => sample.text));
  const { request } = await gateway.record((await gateway.chat({ messages })).id);
  expect(provider.last.body.messages).toEqual(messages);
  const stored = request.body.messages as object[];
  const leaking = samples.filter((sample, index) =>
    leaks(sample, JSON.stringify(stored.slice(2 * index, 2 * index + 2))),
  );
  expect(leaking).toEqual([]);
});

test("data URIs are replayed exactly, however they are written", async () => {
  const [small, large] = [randomBytes(31).toString("base64"), randomBytes(3001).toString("base64")];
  const uris = [
    `data:image/svg+xml;charset=utf-8;base64,${small}`,
    `data:image/PNG;base64,${small}`,
    `data:;base64,${small}`,
    `data:image/png;base64,${small}more`,
    `data:image/png;base64,${small.slice(0, 11)}...`,
    `data:image/png;base64,${large.replaceAll("=", "")}`,
    `data:image/png;base64,${large.replace(/.{76}/g, "$&\n")}`,
    "data:text/plain;base64,QR==",
  ];
  const messages = messagesOf(uris.flatMap((uri) => [uri, `secret: url("${uri}");`]));
  const extra = { data: `data:image/png;base64,${small}` };
  const { id } = await gateway.chat({ messages, extra });
  const { request } = await gateway.record(id);
  expect(JSON.stringify(request.body)).toContain("charset=utf-8;base64,@@@waybillMedia:type=image/svg+xml|");

  expect((await gateway.admin(`/requests/${id}/replay`, { method: "POST", body: "{}" })).status).toBe(200);
  expect(provider.received).toHaveLength(2);
  expect(provider.last.body).toMatchObject({ messages, extra });
});

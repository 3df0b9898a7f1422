import { expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { answered } from "../support/gateway.ts";
import { completion, json } from "../support/provider.ts";

const { gateway, provider } = sharedGateway((url) => ({
  providers: { claude: { protocol: "anthropic", baseUrl: `${url}/v1` } },
  models: { steady: { targets: ["acme/large", "acme/small"] }, mixed: { targets: ["claude/one", "acme/small"] } },
}));

const QUESTION = "Why does the last test fail?";
const saying = (chars: number): JsonObject[] => [
  { role: "user", content: "let total = add(1, 2);\n".repeat(chars / 23) + QUESTION },
];
const sentIn = async (id: string): Promise<JsonObject[]> =>
  (await gateway.record(id)).debugInfo?.request as JsonObject[];

test.each([150_000, 3_000_000])("a message of %i characters is stored and replayed whole", async (chars) => {
  const messages = saying(chars);
  const { id } = await gateway.chat({ messages });
  await gateway.flush();
  expect(await gateway.record(id)).toMatchObject({ warnings: [], request: { changes: [], body: { messages } } });
  const replay = await answered(await gateway.admin(`/requests/${id}/replay`, { method: "POST" }));
  expect(replay.headers.get("x-waybill-replay-warning")).toBeNull();
  expect(provider.received.map(({ body }) => body.messages)).toEqual([messages, messages]);
});

test("a body past the record's bound loses only the end of its longest string, and says so", async () => {
  const [kept] = saying(200_000);
  const record = await gateway.record((await gateway.chat({ messages: [...saying(6_100_000), kept] })).id);
  expect(record.warnings).toEqual(["The stored request was cut: it is larger than a record may be."]);
  expect(record.request.body.messages).toEqual([
    { role: "user", content: expect.stringMatching(/…\[truncated \d+ characters]$/) },
    kept,
  ]);
});

test("a cut by maxContentLength is in the warnings", async () => {
  const { gateway } = await ownGateway({ logging: { contentFiltering: { maxContentLength: 4 } } });
  expect((await gateway.record((await gateway.chat()).id)).warnings).toEqual([
    "The stored request was cut: maxContentLength is 4.",
    "The stored answer was cut: maxContentLength is 4.",
  ]);
});

test("a translated request that is refused is kept, with no debug header", async () => {
  const refusal = (message: string): JsonObject => ({
    type: "error",
    error: { type: "invalid_request_error", message },
  });
  provider.answer(json(refusal("messages.0: bad"), 400));
  const { id, status } = await gateway.chat({ model: "claude/one", messages: saying(1_200_000) });
  expect(status).toBe(400);
  expect(await sentIn(id)).toMatchObject([{ attempt: 1, body: provider.last.body, changes: [] }]);

  provider.answer(json(refusal("no such model"), 404), json(completion()));
  const saved = await gateway.chat({ model: "mixed" });
  expect(saved.status).toBe(200);
  expect(await sentIn(saved.id)).toMatchObject([{ attempt: 1, body: provider.received[0]?.body }]);

  provider.answer(json(refusal("bad"), 400));
  expect(await sentIn((await gateway.chat()).id)).toBeUndefined();
});

test("the last attempt's request is whole, however many came before", async () => {
  const busy = json({ error: { message: "Busy" } }, 503);
  provider.answer(busy, busy, busy, json(completion()));
  const { id } = await gateway.chat({ model: "steady", messages: saying(400_000) }, { "x-waybill-debug": "true" });
  const sent = await sentIn(id);
  expect(sent.map(({ changes }) => changes)).toEqual([["cut"], [], [], []]);
  expect(sent[3]).toMatchObject({ attempt: 4, body: provider.last.body });
});

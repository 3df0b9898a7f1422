import { describe, expect, onTestFinished, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { sharedGateway } from "../support/fixture.ts";
import { ADMIN_KEY, type Answered, answered } from "../support/gateway.ts";
import { chunk, DROP, frame, json, stream, textEvents } from "../support/provider.ts";

const { gateway, provider } = sharedGateway({ retry: { attempts: 1 } });
const replay = async (id: string, body: JsonObject): Promise<Answered> =>
  answered(await gateway.admin(`/requests/${id}/replay`, { method: "POST", body: JSON.stringify(body) }));

describe("a live replay", () => {
  test("sends the stored request again, media and long integers included, as a linked call", async () => {
    const content = [
      { type: "image_url", image_url: { url: "data:image/png;base64,AQID" } },
      { type: "input_audio", input_audio: { data: "BAUG", format: "wav" } },
    ];
    const body = `{"model":"acme/large","seed":9007199254740993,"messages":${JSON.stringify([{ role: "user", content }])}}`;
    const { id } = await answered(await gateway.post("/v1/chat/completions", body));
    const original = provider.last.text;
    await gateway.flush();

    const again = await replay(id, { mode: "live", model: "acme/other" });
    expect(provider.last.text).toBe(original.replace("large", "other"));
    expect([again.json.choices[0]?.message.content, again.headers.get("x-waybill-replay-warning")]).toEqual([
      "Hi there",
      null,
    ]);
    expect(await gateway.record(again.id)).toMatchObject({ replayOf: id, key: "admin", model: "other" });
  });

  test("says if the stored request is not the real one", async () => {
    const { id } = await gateway.chat({ password: "hunter2", long: "word ".repeat(1_300_000) });
    const again = await replay(id, {});
    expect(again.headers.get("x-waybill-replay-warning")).toContain("redacted and cut");
    expect((await gateway.record(again.id)).warnings).toEqual([expect.stringContaining("not an exact replay")]);
  });

  test("is refused with its reason if there is nothing to send", async () => {
    const { id } = await answered(await gateway.post("/v1/chat/completions", "not JSON"));
    expect([
      (await replay(id, {})).status,
      (await replay("req_none", {})).status,
      (await replay(id, { mode: "again" })).status,
    ]).toEqual([409, 404, 400]);
  });
});

describe("a recorded replay", () => {
  test("plays the captured chunks with their timing, and calls no provider", async () => {
    const [first, ...rest] = textEvents("Slow", "ly");
    provider.answer(stream(frame(first), 400, frame(...rest)));
    const original = await gateway.chat({ stream: true }, { "x-waybill-debug": "provider" });
    const again = await replay(original.id, { mode: "recorded" });
    expect([again.events, provider.received.length]).toEqual([original.events, 1]);
    const record = await gateway.record(again.id);
    expect(record).toMatchObject({ provider: "replay", cost: { total: 0, source: "replay" } });
    expect(record.duration).toBeGreaterThanOrEqual(390);
  });

  test.each(["/v1/chat/completions", "/v1/messages", "/v1/responses"])(
    "streams the assembled answer of %s if no chunks were kept",
    async (path) => {
      const request = {
        model: "acme/large",
        stream: true,
        max_tokens: 9,
        ...(path.endsWith("responses") ? { input: "Hi" } : { messages: [{ role: "user", content: "Hi" }] }),
      };
      const { id } = await answered(await gateway.post(path, request));
      const again = await replay(id, { mode: "recorded" });
      expect([again.headers.get("content-type"), again.text]).toEqual([
        expect.stringContaining("event-stream"),
        expect.stringContaining("Hi there"),
      ]);
      expect([(await gateway.record(again.id)).success, provider.received.length]).toEqual([true, 1]);
    },
  );

  test("fails as the call did", async () => {
    provider.answer(
      json({ error: { message: "No", code: "nope" } }, 429, { "retry-after": "120" }),
      stream(frame(chunk({ role: "assistant", content: "Half" })), 50, DROP),
    );
    const [refused, broken] = [await gateway.chat(), await gateway.chat({ stream: true })];
    const again = await replay(refused.id, { mode: "recorded" });
    expect([again.status, again.json, again.headers.get("retry-after")]).toEqual([429, refused.json, "120"]);
    expect((await replay(broken.id, { mode: "recorded" })).events).toEqual(broken.events);
  });
});

describe("the tail", () => {
  /** Opens a tail, and returns a function that reads on until it has so many calls. */
  async function open(
    query: string,
    headers = {},
  ): Promise<(count: number) => Promise<{ ids: string[]; cursor: string }>> {
    const stop = new AbortController();
    onTestFinished(() => stop.abort());
    const response = await fetch(`${gateway.url}/admin/tail?${query}`, {
      headers: { "x-api-key": ADMIN_KEY, ...headers },
      signal: stop.signal,
    });
    const reader = (response.body as ReadableStream).pipeThrough(new TextDecoderStream()).getReader();
    let text = "";
    return async (count) => {
      const calls = (): RegExpExecArray[] =>
        [...text.matchAll(/^id: (.*)\nevent: call\ndata: (.*)\n\n/gm)].slice(0, count);
      while (calls().length < count) text += (await reader.read()).value;
      return {
        ids: calls().map((call) => JSON.parse(call[2] as string).requestId),
        cursor: calls().at(-1)?.[1] as string,
      };
    };
  }
  const makeCalls = async (count: number, user: string): Promise<string[]> => {
    const ids: string[] = [];
    while (ids.length < count) ids.push((await gateway.chat({ user })).id);
    return ids;
  };

  test("gives new calls that match, and resumes after any event with no gap and no repeat", async () => {
    await makeCalls(1, "watched");
    const read = await open("user=watched");
    await makeCalls(2, "other");
    const ids = await makeCalls(30, "watched");
    const before = await read(7);
    ids.push(...(await makeCalls(5, "watched")));
    await gateway.flush();
    const after = await (await open("user=watched", { "last-event-id": before.cursor }))(28);
    expect([...before.ids, ...after.ids].sort()).toEqual(ids);
  });

  test("that is not being read holds up nothing, and misses nothing", async () => {
    const read = await open("user=unread");
    const ids = (await Promise.all(Array.from({ length: 10 }, () => makeCalls(30, "unread")))).flat();
    await gateway.flush();
    expect((await gateway.lines("pipeline")).filter((line) => line.userId === "unread")).toHaveLength(300);
    expect((await read(300)).ids.sort()).toEqual(ids.sort());
  });
});

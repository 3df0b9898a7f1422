import { once } from "node:events";
import { request as httpRequest, type IncomingMessage } from "node:http";
import { brotliCompressSync, gzipSync, zstdCompressSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { sharedGateway } from "../support/fixture.ts";
import { AS_FAILURE, answered, GATEWAY_KEY } from "../support/gateway.ts";
import { completion, json } from "../support/provider.ts";

const { gateway, provider } = sharedGateway({
  providers: { keyless: { baseUrl: "http://127.0.0.1:1/v1", apiKey: "env:UNSET_KEY" } },
  models: { smart: "acme/large", patchy: { targets: ["keyless/a", "acme/b"] } },
});
const PATH = "/v1/chat/completions";
const MB = 1024 * 1024;
const bodySaying = (content: string): string =>
  JSON.stringify({ model: "acme/large", messages: [{ role: "user", content }] });
const valid = bodySaying("Grüße");

describe("bodies that are accepted", () => {
  test.each<[string, Uint8Array, Record<string, string>]>([
    ["no content type", Buffer.from(valid), {}],
    ["curl's form content type", Buffer.from(valid), { "content-type": "application/x-www-form-urlencoded" }],
    ["a byte-order mark", Buffer.from(`\ufeff${valid}`), {}],
    ["UTF-16", Buffer.from(`\ufeff${valid}`, "utf16le"), {}],
    ["gzip", gzipSync(valid), { "content-encoding": "gzip" }],
    ["gzip with no header", gzipSync(valid), {}],
    ["zstd", zstdCompressSync(valid), { "content-encoding": "zstd" }],
    ["brotli", brotliCompressSync(valid), { "content-encoding": "br" }],
  ])("%s", async (_name, body, headers) => {
    expect((await gateway.post(PATH, body, headers)).status).toBe(200);
    expect(provider.last.body.messages).toEqual([{ role: "user", content: "Grüße" }]);
  });

  test("a 20 MB document", async () => {
    const url = `data:application/pdf;base64,${"QUJD".repeat(5 * MB)}`;
    const { id, status } = await answered(await gateway.post(PATH, bodySaying(url)));
    expect(status).toBe(200);
    expect(provider.last.text.length).toBeGreaterThan(20 * MB);
    await expect.poll(async () => (await gateway.record(id)).outcome).toBe("success");
  });

  test("roles, parts and fields that the gateway has never heard of", async () => {
    expect(
      (await gateway.chat({ messages: [{ role: "critic", content: [{ type: "hologram" }] }], temperature: "warm" }))
        .status,
    ).toBe(200);
  });
});

describe("bodies that are refused", () => {
  test.each<[string, string | Uint8Array, number, RegExp, Record<string, string>?]>([
    ["invalid JSON", '{"model": ', 400, /not valid JSON/],
    ["nothing", "", 400, /not valid JSON/],
    ["an array", "[]", 400, /must be a JSON object/],
    ["no model", '{"messages":[{"role":"user"}]}', 400, /^model: /],
    ["a wrong field", '{"model":"smart","messages":[{"role":"user"},{"role":7}]}', 400, /^messages\[1\]\.role: /],
    ["a stream flag in quotes", valid.replace("{", '{"stream":"true",'), 400, /^stream: /],
    ["a line break in the model", valid.replace("large", "a\\r\\nx-evil: 1"), 400, /^model: /],
    ["Latin-1", Buffer.from(valid, "latin1"), 400, /not valid UTF-8/],
    ["deep nesting", `{"a":${"[".repeat(100_000)}`, 400, /128 levels/],
    ["millions of values", `{"a":[${"0,".repeat(2_000_000)}0]}`, 413, /JSON values/],
    ["broken gzip", gzipSync(valid).subarray(0, 20), 400, /not valid gzip/, { "content-encoding": "gzip" }],
    ["an unknown encoding", valid, 415, /"lzma" is not supported/, { "content-encoding": "lzma" }],
    ["a gzip bomb", gzipSync(Buffer.alloc(100 * MB)), 413, /24 MB/, { "content-encoding": "gzip" }],
    ["a zstd bomb", zstdCompressSync(Buffer.alloc(100 * MB)), 413, /24 MB/, { "content-encoding": "zstd" }],
  ])("%s", async (_name, body, status, message, headers) => {
    const answer = await answered(await gateway.post(PATH, body, headers));
    expect(answer.status).toBe(status);
    expect(answer.json.error).toMatchObject({ type: "invalid_request_error", message: expect.stringMatching(message) });
    expect(provider.received).toEqual([]);
    expect(await gateway.record(answer.id)).toMatchObject({ outcome: "error", status, failedStage: "validation" });
  });

  test("a declared length over the limit, before the body is sent", async () => {
    const headers = { authorization: `Bearer ${GATEWAY_KEY}`, "content-length": 25 * MB };
    const request = httpRequest(gateway.url + PATH, { method: "POST", headers });
    request.on("error", () => undefined).write("{");
    const [response] = (await once(request, "response")) as [IncomingMessage];
    request.destroy();
    expect(response.statusCode).toBe(413);
  });

  test("a chunked body, as soon as it passes the limit", async () => {
    const request = httpRequest(gateway.url + PATH, {
      method: "POST",
      headers: { authorization: `Bearer ${GATEWAY_KEY}` },
    });
    request.on("error", () => undefined).write(Buffer.alloc(24 * MB + 1, " "));
    const [response] = (await once(request, "response")) as [IncomingMessage];
    request.destroy();
    expect(response.statusCode).toBe(413);
  });

  test("more large bodies at once than memory holds, until there is room again", async () => {
    const gate = Promise.withResolvers<void>();
    provider.answer((response, request) => gate.promise.then(() => json(completion())(response, request)));
    const large = gzipSync(bodySaying(`data:image/png;base64,${"QUJD".repeat(4 * MB)}`));
    const admitted = [gateway.post(PATH, large), gateway.post(PATH, large)];
    await expect.poll(() => provider.received).toHaveLength(2);
    const refused = await answered(await gateway.post(PATH, large));
    expect([refused.status, refused.json.error.code, refused.headers.get("retry-after")]).toEqual([
      503,
      "gateway_busy",
      "1",
    ]);
    gate.resolve();
    expect((await Promise.all(admitted)).map((response) => response.status)).toEqual([200, 200]);
    expect((await gateway.post(PATH, large)).status).toBe(200);
  });

  test("what could not be parsed is kept in the record", async () => {
    const { id } = await answered(await gateway.post(PATH, "{'model': 'smart'}"));
    await gateway.flush();
    expect(await gateway.copiesOf(id)).toEqual(AS_FAILURE);
    expect((await gateway.record(id)).request).toMatchObject({ body: null, rawBody: "{'model': 'smart'}" });
  });

  test("embeddings with no input", async () => {
    const { json } = await answered(await gateway.post("/v1/embeddings", { model: "smart" }));
    expect(json.error.param).toBe("input");
  });
});

describe("models that cannot be served", () => {
  test.each(["gpt-5", "nobody/model", "acme/", "constructor", "http://127.0.0.1:1/v1"])(
    "%s is unknown",
    async (model) => {
      const { id, status, json } = await gateway.chat({ model });
      expect([status, json.error.code]).toEqual([404, "model_not_found"]);
      expect(json.error.message).toContain("Available: smart, patchy, mock/echo, acme/<model>.");
      expect((await gateway.record(id)).failedStage).toBe("routing");
    },
  );

  test.each([
    ["openai/gpt-5", "OPENAI_API_KEY"],
    ["keyless/a", "UNSET_KEY"],
  ])("%s names the secret to set", async (model, secret) => {
    const { status, headers, json } = await gateway.chat({ model });
    expect([status, headers.get("x-should-retry")]).toEqual([503, "false"]);
    expect(json.error.message).toContain(`wrangler secret put ${secret}`);
  });

  test("an alias skips a target that has no key", async () => {
    const { id, headers } = await gateway.chat({ model: "patchy" });
    expect(headers.get("x-waybill-model")).toBe("b");
    expect((await gateway.record(id)).stages.find(({ stage }) => stage === "routing")?.data).toMatchObject({
      skipped: ["keyless/a"],
    });
  });
});

test("an unknown route is a JSON error that hints at the base URL", async () => {
  const { status, json } = await answered(await gateway.post("/chat/completions", valid));
  expect([status, json.error.message]).toEqual([404, expect.stringContaining("ends in /v1")]);
});

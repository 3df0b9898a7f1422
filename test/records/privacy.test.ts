import { createHash, randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { ADMIN_KEY, AS_SUCCESS, GATEWAY_KEY } from "../support/gateway.ts";
import { chunk, completion, DROP, frame, json, PROVIDER_KEY, sse, stream, textEvents } from "../support/provider.ts";

const DEBUG = { "x-waybill-debug": "true" };
const USER_KEY = `sk-${"Zq8".repeat(12)}`;
const saying = (content: unknown): { messages: unknown[] } => ({ messages: [{ role: "user", content }] });
const toolCall = (args: string): object => ({
  index: 0,
  id: "call_1",
  type: "function",
  function: { name: "login", arguments: args },
});

describe("secrets", () => {
  const { gateway, provider } = sharedGateway({ retry: { attempts: 1 }, logging: { logLevel: "debug" } });

  test("reach no stream, log line or answer of the admin API, by any way in", async () => {
    const prompt = `${USER_KEY} ${GATEWAY_KEY} ${ADMIN_KEY} https://x.test/?token=url-secret`;
    const headers = {
      ...DEBUG,
      cookie: "cookie-secret",
      "x-waybill-metadata": '{"apiKey":"metadata-secret"}',
      "x-waybill-tags": USER_KEY,
    };
    await gateway.chat({ ...saying(prompt), accessToken: "field-secret" }, { ...headers, "x-session-id": "s" });
    expect(provider.last.body).toMatchObject({ ...saying(prompt), accessToken: "field-secret" });

    provider.answer(
      json({ error: { message: `Bad key ${PROVIDER_KEY}`, code: PROVIDER_KEY } }, 401, {
        "x-request-id": PROVIDER_KEY,
      }),
    );
    await gateway.chat({}, { "x-session-id": "s" });
    provider.answer(json(completion({ tool_calls: [toolCall('{"password":"argument-secret"}')] })));
    await gateway.chat({}, DEBUG);
    await gateway.chat({ model: USER_KEY });
    await gateway.post("/v1/chat/completions", `{"api_key": "broken-secret", ${USER_KEY}`);

    await gateway.flush();
    const served = await Promise.all(
      ["/requests", "/sessions/s"].map(async (path) => (await gateway.admin(path)).text()),
    );
    const everything = [await gateway.stored(), ...served, ...gateway.console].join("\n");
    for (const secret of [USER_KEY, GATEWAY_KEY, ADMIN_KEY, PROVIDER_KEY, "-secret"])
      expect(everything).not.toContain(secret);
    expect(await gateway.lines("pipeline")).toHaveLength(5);
  });

  test.each([
    ["a whole stream", [frame(chunk({}, "stop"), "[DONE]")], DEBUG],
    ["the last chunks of a broken one", [20, DROP], {}],
  ] as const)("that are split across chunks are masked in %s", async (_name, ending, headers) => {
    const texts = [
      "Key: ",
      USER_KEY.slice(0, 5),
      USER_KEY.slice(5),
      " and ",
      PROVIDER_KEY.slice(0, 9),
      PROVIDER_KEY.slice(9),
      ".",
    ];
    const args = [
      chunk({ tool_calls: [toolCall('{"pass')] }),
      ...['word":"hun', 'ter2"}'].map((piece) => chunk({ tool_calls: [{ index: 0, function: { arguments: piece } }] })),
    ];
    provider.answer(
      stream(frame(...texts.map((content) => chunk({ role: "assistant", content })), ...args), ...ending),
    );
    const { id, text } = await gateway.chat({ stream: true }, headers);
    expect(text).toContain(USER_KEY.slice(5));

    const record = await gateway.record(id);
    expect(record.response.body.choices[0]?.message.content).toBe("Key: [REDACTED] and [REDACTED].");
    expect(record.chunks.length).toBeGreaterThanOrEqual(10);
    for (const piece of ["Zq8", PROVIDER_KEY.slice(9), "hun", "ter2"])
      expect(JSON.stringify(record).replaceAll(/chunk/gi, "")).not.toContain(piece);
  });

  test("whose start has fallen out of the last chunks are still masked", async () => {
    provider.answer(sse(...[...USER_KEY].map((content) => chunk({ role: "assistant", content }))));
    const { chunks } = await gateway.record((await gateway.chat({ stream: true })).id);
    expect(chunks.map((one) => JSON.parse(one.data as string).choices[0].delta.content)).toEqual(Array(20).fill(""));
  });

  test("are told from fields that only sound like them", async () => {
    const fields = {
      max_tokens: 5,
      tokenizer: "t",
      foreignKey: "f",
      accessToken: "a",
      "x-api-key": "b",
      OPENAI_API_KEY: "c",
    };
    const { request, response } = await gateway.record((await gateway.chat(fields)).id);
    expect(request.body).toMatchObject({
      ...fields,
      accessToken: "[REDACTED]",
      "x-api-key": "[REDACTED]",
      OPENAI_API_KEY: "[REDACTED]",
    });
    expect(request.changes).toEqual(["masked"]);
    expect(response.body.usage?.prompt_tokens).toBe(11);
  });
});

test("with storeBodies off, no text of a prompt, an answer or an error is stored", async () => {
  const { gateway, provider } = await ownGateway({
    logging: { logLevel: "debug", contentFiltering: { storeBodies: false } },
  });
  const image = { type: "image_url", image_url: { url: "data:image/png;base64,UFJJVkFURQ==" } };
  const tools = [{ type: "function", function: { name: "login", description: "PRIVATE tool" } }];
  const request = {
    ...saying([{ type: "text", text: "PRIVATE prompt" }, image]),
    tools,
    stop: "PRIVATE",
    temperature: 0.5,
  };
  const answer = {
    role: "assistant",
    content: "PRIVATE answer",
    reasoning_content: "PRIVATE thought",
    tool_calls: [toolCall('{"a":"PRIVATE"}')],
  };
  const headers = { ...DEBUG, "x-session-id": "s" };

  provider.answer(json(completion(answer)));
  const { id } = await gateway.chat(request, headers);
  provider.answer(
    sse(chunk(answer), {
      error: { message: "PRIVATE\n    at quoted", type: "PRIVATE words", failed_generation: "PRIVATE" },
    }),
  );
  await gateway.chat({ ...request, stream: true }, headers);
  provider.answer(json("<p>PRIVATE</p>", 500));
  await gateway.chat(request, headers);
  await gateway.post("/v1/chat/completions", "PRIVATE and not JSON", headers);

  await gateway.flush();
  const served = await Promise.all(
    ["/requests", "/sessions/s"].map(async (path) => (await gateway.admin(path)).text()),
  );
  expect([await gateway.stored(), ...served, ...gateway.console].join("\n")).not.toMatch(/PRIVATE|quoted/);
  expect(await gateway.lines("pipeline")).toHaveLength(4);
  const record = await gateway.record(id);
  expect(record).toMatchObject({ toolCallNames: ["login"], usage: { input: 11 }, preview: null });
  expect(record.request).toMatchObject({ changes: ["withheld"] });
  expect(record.request.body).toEqual({ model: "acme/large", temperature: 0.5 });
});

describe("awkward content", () => {
  const { gateway, provider } = sharedGateway({ logging: { contentFiltering: { maxContentLength: 6_000_000 } } });

  test("NUL, a lone surrogate and U+2028 are stored as valid lines", async () => {
    const text = "a\u0000b\ud800c\u2028d\u0085e";
    provider.answer(sse(...textEvents(text)));
    const headers = { ...DEBUG, "x-waybill-metadata": String.raw`{"\ud800":"\u0000"}` };
    const { id } = await gateway.chat({ ...saying(text), [text]: 1, user: "u\u2028", stream: true }, headers);
    await gateway.flush();

    expect(await gateway.stored()).not.toMatch(/[\u0085\u2028\0]|(?<!\\)\\ud800/);
    expect(await gateway.copiesOf(id)).toEqual(AS_SUCCESS);
    expect((await gateway.record(id)).request.body).toMatchObject(saying(text.toWellFormed()));
    expect(await gateway.adminJson("/requests?q=d%C2%85e")).toMatchObject({ data: [{ requestId: id }] });
  });

  test("a record far past the row limit is stored whole, and harms no neighbour", async () => {
    const text = `x${"日🎉 ".repeat(700_000)}`;
    const [before, large, after] = [await gateway.chat(), await gateway.chat(saying(text)), await gateway.chat()];
    const isWhole = async (): Promise<boolean> =>
      JSON.stringify((await gateway.record(large.id)).request.body).includes(text);
    expect(await isWhole()).toBe(true);
    await gateway.flush();
    expect(await isWhole()).toBe(true);
    for (const { id } of [before, large, after]) expect(await gateway.copiesOf(id)).toEqual(AS_SUCCESS);
  });

  test("a body that is too large even with each string within the limit is cut, and says so", async () => {
    const messages = Array.from({ length: 8 }, () => ({ role: "user", content: "word ".repeat(200_000) }));
    const { id } = await gateway.chat({ messages });
    await gateway.flush();
    const { request } = await gateway.record(id);
    expect(request.changes).toEqual(["cut"]);
    expect(request.body.messages).toEqual(
      Array(8).fill({ role: "user", content: expect.stringMatching(/…\[truncated 900000 characters\]$/) }),
    );
  });
});

describe("media", () => {
  const { gateway, provider } = sharedGateway({
    logging: { fileManagement: { retentionDays: { requests: 2, responses: 2, errors: 5 } } },
  });
  const idOf = (bytes: Buffer): string => createHash("sha256").update(bytes).digest("base64url").slice(0, 22);
  const tagOf = (type: string, bytes: Buffer): string =>
    `@@@waybillMedia:type=${type}|id=${idOf(bytes)}|source=base64_data_uri@@@`;
  const imagePart = (type: string, bytes: Buffer): object => ({
    type: "image_url",
    image_url: { url: `data:${type};base64,${bytes.toString("base64")}` },
  });

  test("images, audio and files in either direction become tags, and are served back", async () => {
    const [image, audio, file, drawn] = [randomBytes(300), randomBytes(200), randomBytes(100), randomBytes(50)];
    const parts = [
      imagePart("image/png", image),
      { type: "input_audio", input_audio: { data: audio.toString("base64"), format: "wav" } },
      { type: "file", file: { filename: "a.pdf", file_data: file.toString("base64") } },
    ];
    provider.answer(json(completion({ content: "", images: [imagePart("image/webp", drawn)] })));
    const record = JSON.stringify(await gateway.record((await gateway.chat(saying(parts))).id));
    expect(provider.last.body).toMatchObject(saying(parts));

    const stored = [
      ["image/png", image],
      ["audio/wav", audio],
      ["application/pdf", file],
      ["image/webp", drawn],
    ] as const;
    for (const [type, bytes] of stored) {
      expect(record).toContain(tagOf(type, bytes));
      const response = await gateway.admin(`/media/${idOf(bytes)}`);
      expect([response.headers.get("content-type"), Buffer.from(await response.arrayBuffer())]).toEqual([type, bytes]);
    }
  });

  test("a large streamed image is stored, and so is the text after it", async () => {
    const image = randomBytes(4_000_000);
    provider.answer(sse(chunk({ role: "assistant", images: [imagePart("image/png", image)] }), ...textEvents("Done.")));
    const { id } = await gateway.chat({ stream: true });
    await gateway.flush();
    const message = { content: "Done.", images: [{ image_url: { url: tagOf("image/png", image) } }] };
    expect((await gateway.record(id)).response.body.choices).toMatchObject([{ message }]);
  });

  test("streamed audio is stored as one file", async () => {
    const pieces = [randomBytes(10), randomBytes(11)];
    const deltas = pieces.map((piece) => chunk({ role: "assistant", audio: { data: piece.toString("base64") } }));
    provider.answer(sse(...deltas, chunk({ audio: { expires_at: 1 } }), "[DONE]"));
    const record = await gateway.record((await gateway.chat({ stream: true })).id);
    expect(record.response.body.choices[0]?.message.audio?.data).toContain(idOf(Buffer.concat(pieces)));
  });

  test.each(["image/svg+xml", "text/html"])("%s cannot run in a browser", async (type) => {
    const bytes = Buffer.from(`<script>alert("${type}")</script>`);
    await gateway.record((await gateway.chat(saying([imagePart(type, bytes)]))).id);
    for (const path of [`/media/${idOf(bytes)}`, `/files/logs/media/${idOf(bytes)}`]) {
      expect(Object.fromEntries((await gateway.admin(path)).headers)).toMatchObject({
        "content-type": "application/octet-stream",
        "content-disposition": expect.stringMatching(/^attachment/),
        "content-security-policy": "default-src 'none'; sandbox",
        "x-content-type-options": "nosniff",
      });
    }
  });

  test("a 10 MB image that an error echoes is stored once, and the record stays small", async () => {
    const image = randomBytes(10 * 1024 * 1024);
    const before = await gateway.keys("logs/media/");
    provider.answer((response, request) =>
      json({ error: { message: `Cannot read ${request.text}` } }, 400)(response, request),
    );
    const { id } = await gateway.chat(saying([imagePart("image/jpeg", image)]));

    await expect.poll(async () => (await gateway.record(id)).outcome, { interval: 250 }).toBe("error");
    const record = await gateway.record(id);
    expect(record.error?.message).toContain(tagOf("image/jpeg", image));
    expect(JSON.stringify(record).length).toBeLessThan(20_000);
    expect(await gateway.keys("logs/media/")).toEqual([...before, `logs/media/${idOf(image)}`].sort());
  });

  test("a file expires only after the last stream that could refer to it, counted from its last use", async () => {
    const [reused, forgotten] = [randomBytes(10), randomBytes(10)];
    const bucket = await gateway.bucket();
    for (const bytes of [reused, forgotten])
      await bucket.put(`logs/media/${idOf(bytes)}`, "old", { customMetadata: { lastUsed: "2020-01-01" } });
    await gateway.record((await gateway.chat(saying([imagePart("image/png", reused)]))).id);
    const statusOf = async (bytes: Buffer): Promise<number> => (await gateway.admin(`/media/${idOf(bytes)}`)).status;

    await gateway.cron(4);
    expect([await statusOf(reused), await statusOf(forgotten)]).toEqual([200, 404]);
    await gateway.restart();
    await gateway.cron(7);
    expect(await gateway.keys("logs/media/")).toEqual([]);
  });
});

describe("less obvious ways for a secret to be stored", () => {
  const { gateway, provider } = sharedGateway({ logging: { fileManagement: { retentionDays: { requests: 1 } } } });

  test.each([false, true])("as the tokens of logprobs (stream: %s)", async (isStream) => {
    const entries = ["Use ", ...PROVIDER_KEY.split(/(?=-)/)].map((token) => {
      const entry = { token, logprob: -1, bytes: [...Buffer.from(token)] };
      return { ...entry, top_logprobs: [entry, { ...entry, token: "other" }] };
    });
    const choice = (content: object[]): object => ({
      choices: [{ index: 0, delta: {}, message: {}, logprobs: { content } }],
    });
    provider.answer(isStream ? sse(...entries.map((entry) => choice([entry])), "[DONE]") : json(choice(entries)));
    const { response, chunks } = await gateway.record((await gateway.chat({ stream: isStream }, DEBUG)).id);
    expect(response.body.choices[0]?.logprobs?.content?.map((entry) => entry.token).join("")).toBe("Use [REDACTED]");
    expect(JSON.stringify([response.body, chunks])).not.toMatch(/-0001|45,48,48,48,49/);
  });

  test("as a session's id, which stays distinct and can be looked up", async () => {
    for (const id of ["password-reset:4711", "password-reset:4712"]) await gateway.chat({}, { "x-session-id": id });
    await gateway.flush();
    const { sessionId, totals } = await gateway.session("password-reset:4711");
    expect([sessionId.includes("4711"), totals.requests]).toEqual([false, 1]);
    for (const id of ["password-reset:4711", sessionId]) {
      expect(await gateway.adminJson(`/requests?session=${encodeURIComponent(id)}`)).toMatchObject({
        data: [{ sessionId }],
      });
    }
  });

  test("as a preview that outlives its request", async () => {
    await gateway.chat(saying("MY PRIVATE PROMPT"));
    await gateway.cron(3);
    expect(await gateway.stored()).not.toContain("MY PRIVATE PROMPT");
  });
});

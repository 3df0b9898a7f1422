import { expect, test } from "vitest";
import { FrameDecoder } from "../../src/protocols/bedrock/event-stream.ts";
import { BEDROCK } from "../../src/providers/bedrock/preset.ts";
import { AWS_KEYS, awsError, chunkFrame, eventFrame, exceptionFrame, framed, signed } from "../support/bedrock.ts";
import { CLIENTS, helloTo, INBOUND } from "../support/clients.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { answered } from "../support/gateway.ts";
import { completion, json } from "../support/provider.ts";

const CLAUDE = "bedrock/us.anthropic.claude-sonnet-4-5-20250929-v1:0";
const NOVA = "bedrock/us.amazon.nova-pro-v1:0";
const PROFILE = "arn:aws:bedrock:eu-west-3:123456789012:application-inference-profile/a1";
const TEXT = "日本 🙂\nok";

const { gateway, provider } = sharedGateway(
  (baseUrl) => ({
    providers: { bedrock: { baseUrl }, keyed: { preset: "bedrock", baseUrl, apiKey: "bedrock-api-words" } },
    capabilities: { [PROFILE]: { baseModel: "claude-sonnet-4-5" } },
  }),
  { vars: AWS_KEYS },
);

const MESSAGE = {
  ...{ id: "msg_1", type: "message", role: "assistant", model: "claude", stop_reason: "end_turn" },
  content: [{ type: "text", text: TEXT }],
  usage: { input_tokens: 1000, output_tokens: 10 },
};
const CLAUDE_FRAMES = [
  { type: "message_start", message: { ...MESSAGE, content: [], stop_reason: null } },
  { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
  { type: "content_block_delta", index: 0, delta: { type: "text_delta", text: TEXT } },
  { type: "content_block_stop", index: 0 },
  { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 10 } },
  { type: "message_stop" },
].map(chunkFrame);

const USAGE = { inputTokens: 1000, outputTokens: 10, cacheReadInputTokens: 200 };
const LOOK = { toolUseId: "tooluse_1", name: "look" };
const LIST = { toolUseId: "tooluse_2", name: "list" };
const CONVERSE = {
  output: {
    message: {
      content: [{ text: TEXT }, { toolUse: { ...LOOK, input: { at: "é" } } }, { toolUse: { ...LIST, input: {} } }],
    },
  },
  stopReason: "tool_use",
  usage: USAGE,
};
const CONVERSE_FRAMES = [
  eventFrame("messageStart", { role: "assistant" }),
  eventFrame("contentBlockDelta", { contentBlockIndex: 0, delta: { text: TEXT } }),
  eventFrame("contentBlockStop", { contentBlockIndex: 0 }),
  eventFrame("contentBlockStart", { contentBlockIndex: 1, start: { toolUse: LOOK } }),
  eventFrame("contentBlockDelta", { contentBlockIndex: 1, delta: { toolUse: { input: '{"at":' } } }),
  eventFrame("contentBlockDelta", { contentBlockIndex: 1, delta: { toolUse: { input: '"é"}' } } }),
  eventFrame("contentBlockStop", { contentBlockIndex: 1 }),
  eventFrame("contentBlockStart", { contentBlockIndex: 2, start: { toolUse: LIST } }),
  eventFrame("contentBlockStop", { contentBlockIndex: 2 }),
  eventFrame("messageStop", { stopReason: "tool_use" }),
  eventFrame("metadata", { usage: USAGE }),
];

test("frames read alike wherever they are cut, and no damaged byte goes unnoticed", () => {
  const bytes = Buffer.concat(CONVERSE_FRAMES.slice(0, 3));
  const read = (...pieces: Uint8Array[]): unknown[] => {
    const decoder = new FrameDecoder();
    return pieces.flatMap((piece) => [...decoder.push(piece)]);
  };
  const whole = read(bytes);
  expect(whole).toHaveLength(3);
  expect(read(...[...bytes].map((byte) => Uint8Array.of(byte)))).toEqual(whole);
  for (let at = 0; at < bytes.length; at++) {
    expect(read(bytes.subarray(0, at), bytes.subarray(at))).toEqual(whole);
    expect(() => read(bytes.map((byte, index) => (index === at ? byte ^ 1 : byte)))).toThrow("checksum");
  }
});

test.each(INBOUND.flatMap((inbound) => [false, true].map((stream) => ({ inbound, stream }))))(
  "$inbound callers reach Claude and a Converse model (stream: $stream)",
  async ({ inbound, stream }) => {
    const ask = (model: string): ReturnType<typeof CLIENTS.chat> =>
      CLIENTS[inbound]({ url: gateway.url, stream, body: helloTo(model, inbound) });
    provider.answer(stream ? framed(CLAUDE_FRAMES) : signed(json(MESSAGE)));
    expect((await ask(CLAUDE)).text).toBe(TEXT);
    const action = stream ? "invoke-with-response-stream" : "invoke";
    expect(provider.last.url).toBe(`/model/us.anthropic.claude-sonnet-4-5-20250929-v1%3A0/${action}`);
    expect(Object.keys(provider.last.body).sort()).toEqual(["anthropic_version", "max_tokens", "messages"]);

    provider.answer(stream ? framed(CONVERSE_FRAMES) : signed(json(CONVERSE)));
    expect(await ask(NOVA)).toMatchObject({
      text: TEXT,
      calls: [
        { id: "tooluse_1", name: "look", arguments: { at: "é" } },
        { id: "tooluse_2", name: "list", arguments: {} },
      ],
    });
    expect(provider.last.url).toBe(`/model/us.amazon.nova-pro-v1%3A0/converse${stream ? "-stream" : ""}`);
  },
);

test("a tool loop with an image is written for Converse, and its tokens are priced", async () => {
  provider.answer(framed(CONVERSE_FRAMES));
  const call = (id: string): object => ({ id, type: "function", function: { name: "look", arguments: "{}" } });
  const messages = [
    { role: "system", content: "Be brief." },
    { role: "user", content: [{ type: "image_url", image_url: { url: "data:image/png;base64,iVBORw0KGgo=" } }] },
    { role: "assistant", content: "", tool_calls: [call("a"), call("b")] },
    { role: "tool", tool_call_id: "a", content: "A cat" },
    { role: "tool", tool_call_id: "b", content: "A dog" },
  ];
  const tools = [{ type: "function", function: { name: "look", parameters: { type: "object", properties: {} } } }];
  const { id } = await gateway.chat({
    model: NOVA,
    messages,
    tools,
    tool_choice: "required",
    max_tokens: 50,
    stream: true,
  });
  const result = (toolUseId: string, text: string): object => ({ toolResult: { toolUseId, content: [{ text }] } });
  expect(provider.last.body).toEqual({
    system: [{ text: "Be brief." }],
    messages: [
      { role: "user", content: [{ image: { format: "png", source: { bytes: "iVBORw0KGgo=" } } }] },
      {
        role: "assistant",
        content: ["a", "b"].map((toolUseId) => ({ toolUse: { toolUseId, name: "look", input: {} } })),
      },
      { role: "user", content: [result("a", "A cat"), result("b", "A dog")] },
    ],
    toolConfig: {
      tools: [{ toolSpec: { name: "look", inputSchema: { json: { type: "object", properties: {} } } } }],
      toolChoice: { any: {} },
    },
    inferenceConfig: { maxTokens: 50 },
  });
  const { usage, cost } = await gateway.record(id);
  expect(usage).toMatchObject({ input: 1200, cacheRead: 200, output: 10, estimated: false });
  expect(cost?.total).toBeGreaterThan(0);

  await gateway.chat({ model: NOVA, messages, stream: true });
  expect(provider.last.text).not.toMatch(/toolUse|toolResult/);
  expect(provider.last.text).toContain("A dog");
});

test("an agent's large request is signed, and has only what Bedrock takes", async () => {
  provider.answer(signed(json(MESSAGE)));
  const tool = { name: "look", input_schema: { type: "object" } };
  const body = {
    ...{ model: "claude-sonnet-4-5", max_tokens: 9, service_tier: "auto", cache_control: { type: "ephemeral" } },
    tools: [{ ...tool, eager_input_streaming: true }],
    messages: [{ role: "user", content: "const é = 1;\n".repeat(90_000) }],
  };
  const betas = { "anthropic-beta": "prompt-caching-scope-2026-01-05, interleaved-thinking-2025-05-14" };
  expect((await answered(await gateway.post("/v1/messages", body, betas))).text).toContain("bedrock/global.anthropic");
  expect((await gateway.post("/v1/messages", { ...body, model: CLAUDE }, betas)).status).toBe(200);
  const { messages, ...sent } = provider.last.body;
  expect(sent).toEqual({
    anthropic_version: "bedrock-2023-05-31",
    anthropic_beta: ["interleaved-thinking-2025-05-14", "fine-grained-tool-streaming-2025-05-14"],
    max_tokens: 9,
    tools: [expect.not.objectContaining({ eager_input_streaming: true })],
  });
  expect(JSON.stringify(messages).slice(-100)).toContain("cache_control");
  expect(provider.last.headers["anthropic-beta"]).toBeUndefined();
});

test("a bare Claude gets its inference profile", () => {
  const nameIn = (region: string, model: string): unknown =>
    BEDROCK.resells?.(model, `https://bedrock-runtime.${region}.amazonaws.com`);
  expect(nameIn("eu-west-3", "claude-haiku-4-5")).toBe("eu.anthropic.claude-haiku-4-5-20251001-v1:0");
  expect(nameIn("ap-south-1", "claude-opus-5")).toBe("global.anthropic.claude-opus-5");
});

test("a profile with a baseModel is called and priced as that model", async () => {
  provider.answer(signed(json(MESSAGE)));
  const { id } = await gateway.chat({ model: `bedrock/${PROFILE}` });
  expect(provider.last.url).toBe(`/model/${encodeURIComponent(PROFILE)}/invoke`);
  expect((await gateway.record(id)).cost?.total).toBeGreaterThan(0.003);
});

test("an API key, the operator's or the caller's, goes as a bearer token", async () => {
  provider.answer(json(MESSAGE), json(completion()));
  await gateway.chat({ model: CLAUDE }, { "x-waybill-provider-key": "callers-own" });
  await gateway.chat({ model: "keyed/openai.gpt-oss-120b-1:0" });
  expect(provider.received.map(({ headers }) => [headers.authorization, headers["x-amz-security-token"]])).toEqual([
    ["Bearer callers-own", undefined],
    ["Bearer bedrock-api-words", undefined],
  ]);
  expect(provider.last.url).toBe("/openai/v1/chat/completions");
});

test("an exception before any output is retried, and a stream that breaks later never looks whole", async () => {
  provider.answer(framed([exceptionFrame("throttlingException", "Too many tokens.")]), framed(CLAUDE_FRAMES));
  const { attempts } = await gateway.record((await gateway.chat({ model: CLAUDE, stream: true })).id);
  expect(attempts.map(({ errorKind }) => errorKind)).toEqual(["rate_limit", null]);

  for (const [model, frames] of [[CLAUDE, CLAUDE_FRAMES] as const, [NOVA, CONVERSE_FRAMES] as const]) {
    const next = frames[3] as Buffer;
    const endings = [
      exceptionFrame("modelStreamErrorException", "Broke."),
      next.subarray(0, 30),
      Buffer.from(next).fill(0, 20, 24),
    ];
    for (const ending of endings) {
      provider.answer(framed([...frames.slice(0, 3), ending]));
      const { id, events } = await gateway.chat({ model, stream: true });
      expect(events.at(-1)).toContain('"error"');
      const { outcome, response } = await gateway.record(id);
      expect([outcome, response.body.choices[0]?.message.content]).toEqual(["error", TEXT]);
    }
  }
});

test("errors have their kind and the caller's form, and no key reaches the log", async () => {
  provider.answer(awsError(400, "ValidationException", "Input is too long for requested model."));
  expect((await gateway.chat({ model: NOVA })).json.error.code).toBe("context_length_exceeded");
  provider.answer(awsError(429, "ThrottlingException", "Too many tokens, please wait before trying again."));
  expect((await answered(await gateway.post("/v1/messages", helloTo(CLAUDE, "anthropic")))).json).toMatchObject({
    type: "error",
    error: { type: "rate_limit_error" },
  });

  const secrets = [AWS_KEYS.AWS_ACCESS_KEY_ID, AWS_KEYS.AWS_SECRET_ACCESS_KEY, AWS_KEYS.AWS_SESSION_TOKEN];
  provider.answer(awsError(403, "InvalidSignatureException", `It should have been ${secrets.join(" ")}`));
  const { id, text } = await gateway.chat({ model: CLAUDE }, { "x-waybill-debug": "all" });
  expect((await gateway.record(id)).attempts).toMatchObject([{ errorKind: "auth" }]);
  await gateway.flush();
  const stored = await gateway.stored();
  for (const secret of secrets) expect(text + stored).not.toContain(secret);
});

test("Titan embeds one text in a request, and Cohere a list", async () => {
  const embed = (model: string): Promise<unknown> =>
    gateway.openai().embeddings.create({ model: `bedrock/${model}`, input: ["a", "b"] });
  const data = [{ embedding: [0.5] }, { embedding: [1] }];
  provider.answer(...data.map((vector) => signed(json({ ...vector, inputTextTokenCount: 2 }))));
  expect(await embed("amazon.titan-embed-text-v2:0")).toMatchObject({ data, usage: { prompt_tokens: 4 } });
  expect(provider.received.map(({ body }) => body)).toEqual([{ inputText: "a" }, { inputText: "b" }]);
  provider.answer(signed(json({ embeddings: { float: [[0.5], [1]] } })));
  expect(await embed("cohere.embed-v4:0")).toMatchObject({ data });
});

test("a provider named bedrock at a compatible API stays a plain one", async () => {
  const own = await ownGateway((url) => ({ providers: { bedrock: { baseUrl: `${url}/openai/v1` } } }));
  expect((await own.gateway.chat({ model: CLAUDE })).status).toBe(200);
  expect(own.provider.last.url).toBe("/openai/v1/chat/completions");
});

import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { asObjects, type JsonObject } from "../../src/lib/json.ts";
import { StopScanner, ThinkTagScanner } from "../../src/protocols/translation/text-scanners.ts";
import { answerWith, message } from "../support/anthropic-answers.ts";
import { CLIENTS, helloTo, INBOUND, type Inbound, type Seen } from "../support/clients.ts";
import { sharedGateway } from "../support/fixture.ts";
import { answered } from "../support/gateway.ts";
import { cutAt, cuts } from "../support/pieces.ts";
import { chunk, completion, json, type Script, sse, textEvents } from "../support/provider.ts";
import { messageItem, respond, responseOf } from "../support/responses-wire.ts";
import { LONG_NAME, turnsOf } from "./agent-history.ts";

const { gateway, provider } = sharedGateway((url) => {
  const local = { baseUrl: `${url}/v1`, apiKey: "agent-key" };
  const openai = { ...local, protocol: "openai" };
  return {
    providers: {
      anthropic: local,
      gemini: local,
      groq: local,
      mistral: local,
      openai,
      oai: { ...local, protocol: "openai-responses" },
    },
  };
});

const CLAUDE = "anthropic/claude-sonnet-4-5";
const GEMINI = "gemini/gemini-3-flash";
const claudeSays = (text: string): Script => answerWith(message([{ type: "text", text }]));
const SCRIPTS: Record<string, Script> = {
  [CLAUDE]: claudeSays("Hi"),
  [GEMINI]: json({ candidates: [{ content: { parts: [{ text: "Hi" }] }, finishReason: "STOP" }] }),
  "oai/gpt-5.5": respond(responseOf([messageItem("Hi")])),
};

function ask(inbound: Inbound, model: string, body: object, stream = false): Promise<Seen> {
  return CLIENTS[inbound]({ url: gateway.url, stream, body: { ...helloTo(model, inbound), ...body } });
}

async function sent(inbound: Inbound, model: string, body: object): Promise<JsonObject> {
  provider.answer(SCRIPTS[model] ?? json(completion()));
  await ask(inbound, model, body);
  return provider.last.body;
}

function callsTool(nameIn: (body: JsonObject) => unknown): Script {
  return (response, request) => {
    const call = {
      index: 0,
      id: "c",
      type: "function",
      function: { name: nameIn(request.body), arguments: '{"a":1}' },
    };
    const events = [chunk({ role: "assistant", tool_calls: [call] }), chunk({}, "tool_calls"), "[DONE]"];
    return (request.body.stream ? sse(...events) : json(completion({ tool_calls: [call] })))(response, request);
  };
}

const toolNames = ({ tools }: JsonObject): unknown[] =>
  asObjects(tools).map((tool) => ((tool.function ?? tool) as JsonObject).name);

describe("a setting that both sides have is carried over", () => {
  const shared = { prompt_cache_key: "thread", service_tier: "flex", prompt_cache_retention: "24h" };
  const codex = { ...shared, text: { verbosity: "low" } };

  test.each<[Inbound, string, object, object]>([
    ["responses", "openai/gpt-5", codex, { ...shared, verbosity: "low" }],
    ["responses", "mistral/mistral-large", codex, { prompt_cache_key: "thread" }],
    ["responses", GEMINI, codex, { serviceTier: "flex" }],
    ["responses", CLAUDE, { service_tier: "default" }, { service_tier: "standard_only" }],
    ["chat", "oai/gpt-5.5", { ...shared, verbosity: "low" }, codex],
    ["anthropic", "oai/gpt-5.5", { service_tier: "standard_only" }, { service_tier: "default" }],
  ])("from %s to %s", async (inbound, model, asked, expected) => {
    expect(await sent(inbound, model, asked)).toMatchObject(expected);
  });

  test("and is otherwise noted as dropped", async () => {
    const { id } = await answered(await gateway.post("/v1/responses", { model: "groq/llama", input: "Hi", ...codex }));
    expect(Object.keys(provider.last.body)).toEqual(["model", "messages"]);
    const notes = (await gateway.record(id)).stages.flatMap(({ data }) => data?.changes ?? []);
    expect(notes).toEqual(
      expect.arrayContaining([...Object.keys(shared), "verbosity"].map((name) => `dropped ${name}`)),
    );
  });
});

test("an agent's message becomes text, without what only OpenAI can read", async () => {
  const content = [
    { type: "input_text", text: "New task" },
    { type: "encrypted_content", encrypted_content: "Count the files." },
    { type: "encrypted_content", encrypted_content: "gAAAAABpQ3-x_0==" },
  ];
  const input = [{ type: "agent_message", id: "am_1", author: "/root", recipient: "/root/count", content }];
  expect((await sent("responses", "acme/large", { input })).messages).toEqual([
    {
      role: "user",
      content: "Message from /root to /root/count:\nNew task\n\nCount the files.\n\n(Encrypted content was left out.)",
    },
  ]);
});

test.each(["acme/large", GEMINI, "oai/gpt-5.5"])("Claude Code's billing line does not reach %s", async (model) => {
  const line = "x-anthropic-billing-header: cc_version=2.1; cch=1f;";
  const plain = await sent("anthropic", model, { system: "Be brief." });
  for (const system of [`${line}\nBe brief.`, [line, "Be brief."].map((text) => ({ type: "text", text }))]) {
    expect(await sent("anthropic", model, { system })).toEqual(plain);
  }
});

test("a self-hosted model gets one system message, and later ones as user text", async () => {
  const input = ["developer", "developer", "user", "developer"].map((role, index) => ({ role, content: `${index}` }));
  expect((await sent("responses", "acme/qwen3", { instructions: "Be brief.", input })).messages).toEqual([
    { role: "system", content: "Be brief.\n\n0\n\n1" },
    { role: "user", content: "2" },
    { role: "user", content: "3" },
  ]);
});

test("a tool that Claude Code loads comes last, or where it was loaded", async () => {
  const round = { text: "Searching.", calls: [{ id: "s", result: [] }], loadsTool: true, user: [] };
  const body = turnsOf({ system: [], task: ["Go"], rounds: [round] }, "anthropic")[1] as JsonObject;
  expect(toolNames(await sent("anthropic", "acme/large", body)).at(-1)).toBe("found_9");
  expect(asObjects((await sent("anthropic", "oai/gpt-5.5", body)).input).at(-1)).toMatchObject({
    type: "additional_tools",
    tools: [{ name: "found_9" }],
  });
});

test.each([
  [
    "chat",
    {
      messages: [
        {
          role: "user",
          content: [{ type: "image_url", image_url: { url: "data:image/png;base64,/9j/4AAQSkZJRgAB" } }],
        },
      ],
    },
  ],
  [
    "anthropic",
    {
      messages: [
        {
          role: "user",
          content: [{ type: "image", source: { type: "base64", media_type: "image/png", data: "/9j/4AAQSkZJRgAB" } }],
        },
      ],
    },
  ],
] as const)("a %s caller's image is typed by its bytes", async (inbound, body) => {
  expect((await sent(inbound, CLAUDE, body)).messages).toMatchObject([
    { content: [{ source: { media_type: "image/jpeg" } }] },
  ]);
});

describe.each([false, true])("with stream %s", (stream) => {
  test.each(INBOUND)("a %s caller's long tool name is shortened and restored", async (inbound) => {
    provider.answer(callsTool((body) => toolNames(body).find((name) => String(name).startsWith("mcp"))));
    const round = { text: "Reading.", calls: [{ id: "a", result: ["text"] }], user: [] };
    const body = turnsOf({ system: [], task: ["Go"], rounds: [round] }, inbound)[1] as JsonObject;
    expect((await ask(inbound, "openai/gpt-4.1", body, stream)).calls).toMatchObject([{ name: LONG_NAME }]);
    expect(provider.last.text).not.toContain(LONG_NAME);
    expect(provider.last.text.match(/"mcp__[\w-]{1,59}"/g)).toHaveLength(2);
  });

  test("Codex's own tool search is offered, and its call comes back as one", async () => {
    provider.answer(callsTool((body) => toolNames(body)[0]));
    const tools = [{ type: "tool_search", execution: "client", parameters: { type: "object" } }];
    expect((await ask("responses", "acme/large", { tools }, stream)).history).toMatchObject([
      { type: "tool_search_call", call_id: "c", execution: "client", arguments: { a: 1 } },
    ]);
  });

  test("a stop sequence of white space holds on Claude", async () => {
    provider.answer(claudeSays("Line\n\nand more"));
    expect((await ask("chat", CLAUDE, { stop: ["\n\n", "END"] }, stream)).text).toBe("Line");
    expect(provider.last.body.stop_sequences).toEqual(["END"]);
  });

  test("think tags are reasoning for a caller that asked for it, and text for another", async () => {
    const pieces = ["<th", "ink>\nHm", "m.</thi", "nk>\n\n", "Hi <think>"];
    provider.answer(stream ? sse(...textEvents(...pieces)) : json(completion({ content: pieces.join("") })));
    const thinking = { type: "enabled", budget_tokens: 1024 };
    expect((await ask("anthropic", "acme/qwen3", { thinking }, stream)).history).toMatchObject([
      { content: [{ type: "thinking", thinking: "Hmm." }, { text: "Hi <think>" }] },
    ]);
    expect((await ask("responses", "acme/qwen3", { reasoning: { effort: "low" } }, stream)).text).toBe("Hi <think>");
    expect((await ask("anthropic", "acme/qwen3", {}, stream)).text).toBe(pieces.join(""));
  });
});

test("tags and stop sequences are found wherever the text is cut", () => {
  const text = fc.array(fc.constantFrom("<think>", "</think>", "<", "</th", "\n", " ", "a")).map((all) => all.join(""));
  const scan = (pieces: string[]): string[] => {
    const [tags, stops] = [new ThinkTagScanner(), new StopScanner(["\n\n", " \n "])];
    const split = pieces.map((piece, index) => tags.push(piece, index === pieces.length - 1));
    const stopped = pieces.map((piece, index) => stops.push(piece, index === pieces.length - 1));
    return [split.map(({ reasoning }) => reasoning), split.map(({ text }) => text), stopped].map((all) => all.join(""));
  };
  fc.assert(
    fc.property(text, cuts, (whole, places) => {
      expect(scan(cutAt(whole, places))).toEqual(scan([whole]));
    }),
    { numRuns: 500 },
  );
});

import { describe, expect, test } from "vitest";
import { asArray, asObjects, type JsonObject } from "../../src/lib/json.ts";
import { sharedGateway } from "../support/fixture.ts";
import { answered, stageOf } from "../support/gateway.ts";
import { json, type Script } from "../support/provider.ts";
import { callItem, respond, responseOf } from "../support/responses-wire.ts";

const { gateway, provider } = sharedGateway((url) => {
  const local = { baseUrl: `${url}/v1`, apiKey: "env:ACME_KEY" };
  return {
    providers: {
      ...Object.fromEntries(["openai", "azure", "anthropic", "gemini", "vertex"].map((name) => [name, local])),
      pinned: { ...local, preset: "openai", protocol: "openai" },
      legacy: { ...local, preset: "azure", baseUrl: `${url}/openai/deployments/d` },
    },
    capabilities: {
      "azure/prod": { baseModel: "gpt-6-astra" },
      "azure/by-hand": { thinksByDefault: "yes", toolsWithThinking: false, outputLimitField: "max_tokens" },
      "anthropic/claude-opus-5-5-strict": { forcedTools: "no" },
    },
    retry: { attempts: 1 },
  };
});

const CHAT = "/v1/chat/completions";
const RESPONSES = "/v1/responses";
const MESSAGES = "/v1/messages";
const messages = [{ role: "user", content: "Hello" }];
const MINIMAL: Record<string, JsonObject> = {
  [CHAT]: { messages },
  [RESPONSES]: { input: "Hello" },
  [MESSAGES]: { messages, max_tokens: 4000 },
};
const tools = [{ type: "function", function: { name: "f" } }];
const claudeTools = [{ name: "f", input_schema: { type: "object" } }];

async function notesOf(id: string): Promise<unknown[]> {
  return asArray(stageOf(await gateway.record(id), "compatibility_mapping")?.data?.changes);
}

async function send(path: string, model: string, fields: JsonObject): Promise<unknown[]> {
  provider.answer(json({ error: { message: "Seen." } }, 400));
  return notesOf((await answered(await gateway.post(path, { model, ...MINIMAL[path], ...fields }))).id);
}

test.each<[string, string, JsonObject, string]>([
  [CHAT, "openai/gpt-6.2-astra", { tools }, RESPONSES],
  [CHAT, "openai/gpt-6.2-astra", {}, CHAT],
  [CHAT, "openai/gpt-5.5", { tools }, RESPONSES],
  [CHAT, "openai/gpt-5.5", { tools, reasoning_effort: "none" }, CHAT],
  [CHAT, "openai/gpt-5.5", { tools, n: 2 }, CHAT],
  [CHAT, "openai/gpt-5.4", { tools }, CHAT],
  [CHAT, "openai/gpt-5.3-codex", {}, RESPONSES],
  [CHAT, "openai/o3-pro", {}, RESPONSES],
  [MESSAGES, "openai/gpt-5.4", { tools: claudeTools, output_config: { effort: "high" } }, RESPONSES],
  [RESPONSES, "openai/gpt-4.1", {}, RESPONSES],
  [RESPONSES, "openai/gpt-4o-search-preview", {}, CHAT],
  [RESPONSES, "openai/on-a-compatible-server", {}, CHAT],
  [RESPONSES, "azure/anything", {}, RESPONSES],
  [CHAT, "azure/prod", { tools }, RESPONSES],
  [CHAT, "azure/by-hand", { tools }, CHAT],
  [RESPONSES, "pinned/gpt-5.5", {}, CHAT],
  [RESPONSES, "legacy/gpt-5.5", {}, "/openai/deployments/d/chat/completions"],
])("%s to %s with %j goes to %s", async (path, model, fields, expected) => {
  await send(path, model, fields);
  expect(provider.last.url).toBe(expected);
});

test("a chat caller gets its tool call back from Azure's Responses API", async () => {
  provider.answer(respond(responseOf([callItem("call_1", "f", "{}")])));
  const { json: answer } = await gateway.chat({ model: "azure/gpt-6.2-astra", tools });
  expect(answer.choices[0]?.message.tool_calls).toMatchObject([{ id: "call_1", function: { name: "f" } }]);
  expect(Object.keys(provider.last.headers).filter((name) => /key|auth/.test(name))).toEqual(["api-key"]);
});

const adaptive = { type: "adaptive", display: "summarized" };
const search = { tools, web_search_options: {} };

test.each<[string, string, JsonObject, JsonObject, RegExp[]]>([
  [CHAT, "openai/gpt-5.5", { reasoning_effort: "max" }, { reasoning_effort: "xhigh" }, [/max to xhigh/]],
  [CHAT, "openai/gpt-6-astra", { reasoning_effort: "none" }, { reasoning_effort: "low" }, [/cannot stop/]],
  [CHAT, "openai/gpt-6-astra", { reasoning_effort: "ultra" }, { reasoning_effort: "ultra" }, []],
  [CHAT, "pinned/gpt-5.5", { tools }, { reasoning_effort: "none" }, [/turned thinking off/]],
  [CHAT, "pinned/gpt-6-astra", { tools }, { reasoning_effort: undefined }, []],
  [
    RESPONSES,
    "openai/gpt-5-pro",
    { reasoning: { effort: "low", summary: "auto" } },
    { reasoning: { effort: "high", summary: "auto" } },
    [/low to high/],
  ],
  [
    RESPONSES,
    "openai/gpt-4.1",
    { reasoning: { effort: "low" }, include: ["reasoning.encrypted_content"], text: { verbosity: "low" } },
    { reasoning: undefined, include: [], text: {} },
    [/thinking/, /include/, /verbosity/],
  ],
  [MESSAGES, "azure/anything", {}, { max_completion_tokens: 4000, max_tokens: undefined }, []],
  [MESSAGES, "azure/by-hand", {}, { max_completion_tokens: undefined, max_tokens: 4000 }, []],
  [
    CHAT,
    "anthropic/claude-haiku-5-5",
    { temperature: 0.2, reasoning_effort: "high" },
    { temperature: undefined, thinking: adaptive, output_config: { effort: "high" } },
    [/temperature/],
  ],
  [
    CHAT,
    "anthropic/claude-sonnet-5-5",
    { reasoning_effort: "none", tools, tool_choice: "required" },
    { thinking: { type: "between_tools" }, tool_choice: { type: "auto" } },
    [/tool_choice to auto/, /between tools/],
  ],
  [
    MESSAGES,
    "anthropic/claude-opus-5",
    { thinking: { type: "enabled", budget_tokens: 2000 } },
    { thinking: adaptive, output_config: { effort: "low" } },
    [/budget into an effort/],
  ],
  [
    MESSAGES,
    "anthropic/claude-opus-5",
    { thinking: { type: "disabled" }, output_config: { effort: "max" } },
    { thinking: { type: "disabled" }, output_config: { effort: "high" } },
    [/max to high/],
  ],
  [
    MESSAGES,
    "anthropic/claude-haiku-4-5",
    { thinking: { type: "adaptive" }, output_config: { effort: "low" }, max_tokens: 128_000 },
    { thinking: { type: "enabled", budget_tokens: 2048 }, output_config: undefined, max_tokens: 64_000 },
    [/output limit/, /into a budget/, /dropped effort/],
  ],
  [
    MESSAGES,
    "anthropic/claude-sonnet-4-6",
    { thinking: { type: "enabled", budget_tokens: 2000 } },
    { thinking: { type: "enabled", budget_tokens: 2000 } },
    [],
  ],
  [CHAT, "gemini/gemini-3.5-flash", { frequency_penalty: 1 }, { generationConfig: {} }, [/frequency_penalty/]],
  [CHAT, "vertex/gemini-3.5-flash", { frequency_penalty: 1 }, { generationConfig: { frequencyPenalty: 1 } }, []],
  [CHAT, "gemini/gemini-4-neon", search, { toolConfig: { includeServerSideToolInvocations: true } }, [/ServerSide/]],
  [CHAT, "vertex/gemini-4-neon", search, { toolConfig: undefined }, []],
  [CHAT, "gemini/gemini-2.5-pro", search, { tools: [{ functionDeclarations: expect.anything() }] }, [/own tools/]],
])("%s to %s with %j is fitted, and each change noted", async (path, model, fields, expected, notes) => {
  const noted = await send(path, model, fields);
  expect(Object.fromEntries(Object.keys(expected).map((name) => [name, provider.last.body[name]]))).toEqual(expected);
  expect(noted).toEqual(notes.map((note) => expect.stringMatching(note)));
});

test("an operator can have a forced tool refused instead", async () => {
  const answer = await gateway.chat({ model: "anthropic/claude-opus-5-5-strict", tools, tool_choice: "required" });
  expect([answer.status, answer.json.error.param, provider.received]).toEqual([400, "tool_choice", []]);
});

describe("more texts than Gemini embeds at once", () => {
  const model = "gemini/gemini-embedding-2";
  const texts = (length: number): string[] => Array.from({ length }, (_, index) => String(index));
  const embed: Script = (response, request) => {
    const embeddings = asObjects(request.body.requests).map(({ content }) => ({
      values: [Number(JSON.stringify(content).replace(/\D/g, ""))],
    }));
    return json({ embeddings, usageMetadata: { promptTokenCount: embeddings.length } })(response, request);
  };

  test("are split, and joined in order", async () => {
    provider.answer(embed);
    const { data, usage } = await gateway.openai().embeddings.create({ model, input: texts(150) });
    expect(provider.received.map(({ body }) => asArray(body.requests).length)).toEqual([100, 50]);
    expect(data.map(({ index, embedding }) => [index, ...embedding])).toEqual(texts(150).map((at) => [+at, +at]));
    expect(usage.prompt_tokens).toBe(150);
  });

  test("fail as a whole with the batch that is refused", async () => {
    provider.answer(embed, json({ error: { message: "Too long." } }, 400));
    const { status, text } = await answered(await gateway.post("/v1/embeddings", { model, input: texts(350) }));
    expect([status, text, provider.received.length]).toEqual([400, expect.stringContaining("Too long."), 2]);
  });

  test("are refused past 2,048", async () => {
    const { status, text } = await answered(await gateway.post("/v1/embeddings", { model, input: texts(2049) }));
    expect([status, text, provider.received]).toEqual([400, expect.stringContaining("at most 2048"), []]);
  });
});

import { describe, expect, test } from "vitest";
import { asObjects, type JsonObject } from "../../src/lib/json.ts";
import { answerWith, message } from "../support/anthropic-answers.ts";
import { CLIENTS, helloTo, type Inbound } from "../support/clients.ts";
import { sharedGateway } from "../support/fixture.ts";
import { completion, json } from "../support/provider.ts";
import { type History, turnsOf } from "./agent-history.ts";

const { gateway, provider } = sharedGateway((url) => {
  const local = { baseUrl: `${url}/v1`, apiKey: "caching-key" };
  return {
    providers: {
      anthropic: local,
      openrouter: local,
      vertex: local,
      always: { ...local, preset: "anthropic", promptCaching: "always" },
      off: { ...local, preset: "anthropic", promptCaching: "off" },
      proxy: { ...local, protocol: "openai", promptCaching: "always" },
    },
  };
});

const LOOKBACK_BLOCKS = 20;
const history: History = {
  system: ["You are a coding agent.", "Sandbox: on"],
  task: ["Fix it"],
  rounds: [1, 30, 0, 2].map((count, round) => ({
    text: "Reading.",
    calls: Array.from({ length: count }, (_, position) => ({ id: `call_${round}_${position}`, result: ["text"] })),
    system: round === 2 ? "Plan mode is on." : undefined,
    user: [],
  })),
};

async function send(inbound: Inbound, model: string, body: object): Promise<JsonObject> {
  provider.answer((response, request) =>
    (request.url.endsWith("completions") ? json(completion()) : answerWith(message([])))(response, request),
  );
  await CLIENTS[inbound]({ url: gateway.url, stream: false, body: { ...body, model } });
  return provider.last.body;
}

/** Claude's cache: a mark writes the prompt up to it, and reads the longest entry that ends a little before it. */
function read(cache: Set<string>, { tools, system, messages }: JsonObject): { cached: number; total: number } {
  const blocks = [
    ...asObjects(tools).filter((tool) => !tool.defer_loading),
    ...asObjects(system),
    ...asObjects(messages).flatMap(({ content, tool_calls }) => [...asObjects(content), ...asObjects(tool_calls)]),
  ];
  const upTo = (end: number): string =>
    JSON.stringify(blocks.slice(0, end).map((block) => ({ ...block, cache_control: undefined })));
  const marks = blocks.flatMap((block, index) => (block.cache_control ? [index + 1] : []));
  expect(marks.length).toBeLessThanOrEqual(4);
  const tried = marks.flatMap((end) => Array.from({ length: Math.min(end, LOOKBACK_BLOCKS) }, (_, back) => end - back));
  const cached = Math.max(0, ...tried.filter((end) => cache.has(upTo(end))));
  for (const end of marks) cache.add(upTo(end));
  return { cached, total: blocks.length };
}

const loading = { ...history, rounds: history.rounds.map((round) => ({ ...round, loadsTool: true })) };
const marked = { ...history, isMarked: true, rounds: history.rounds.filter(({ calls }) => calls.length < 5) };

test.each<[Inbound, string, History]>([
  ["responses", "anthropic/claude-opus-5-5", loading],
  ["chat", "anthropic/claude-sonnet-4-5", history],
  ["responses", "vertex/claude-opus-5-5", history],
  ["responses", "openrouter/anthropic/claude-opus-5.5", history],
  ["anthropic", "openrouter/anthropic/claude-opus-5.5", history],
  ["anthropic", "openrouter/anthropic/claude-sonnet-4.5", marked],
  ["anthropic", "always/claude-opus-5-5", loading],
  ["chat", "proxy/claude-opus-5-5", history],
])("each turn of a %s caller on %s reads the whole of the one before", async (inbound, model, conversation) => {
  const cache = new Set<string>();
  let previous = 0;
  for (const body of turnsOf(conversation, inbound)) {
    const { cached, total } = read(cache, await send(inbound, model, body));
    expect([cached, total > previous]).toEqual([previous, true]);
    previous = total;
  }
});

describe("no breakpoint is added", () => {
  test.each<[Inbound, string]>([
    ["responses", "off/claude-opus-5-5"],
    ["anthropic", "anthropic/claude-opus-5-5"],
    ["chat", "openrouter/anthropic/claude-opus-5.5"],
    ["responses", "openrouter/qwen/qwen3"],
    ["responses", "acme/claude-opus-5-5"],
  ])("for a %s caller on %s", async (inbound, model) => {
    await send(inbound, model, turnsOf(history, inbound)[1] as JsonObject);
    expect(provider.last.text).not.toContain("cache_control");
  });

  test("to a call that stands alone, unless the setting is always", async () => {
    await send("chat", "anthropic/claude-opus-5-5", helloTo("", "chat"));
    expect(provider.last.text).not.toContain("cache_control");
    await send("chat", "always/claude-opus-5-5", helloTo("", "chat"));
    expect(provider.last.text).toContain("cache_control");
  });

  test("beside the caller's own", async () => {
    await send("anthropic", "always/claude-opus-5-5", turnsOf(marked, "anthropic")[2] as JsonObject);
    expect(provider.last.text.match(/cache_control/g)).toHaveLength(2);
  });
});

test("a tool that Codex finds reaches Claude by reference", async () => {
  const { tools, messages } = await send(
    "responses",
    "anthropic/claude-opus-5-5",
    turnsOf(loading, "responses")[1] as JsonObject,
  );
  expect(asObjects(tools).at(-1)).toMatchObject({ name: "found_9", defer_loading: true });
  expect(asObjects(messages).at(-1)?.content).toMatchObject([
    { content: [{ type: "tool_reference", tool_name: "found_9" }] },
  ]);
});

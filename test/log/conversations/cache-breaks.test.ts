import { describe, expect, test } from "vitest";
import type { JsonObject } from "../../../src/lib/json.ts";
import { cacheBreakOf, type Prompted, type SentPrompt } from "../../../src/records/conversations/cache-break.ts";
import { shapeOf } from "../../../src/records/conversations/difference.ts";
import type { CallRecord } from "../../../src/records/types.ts";
import { Agent, type Counted, withClaude } from "../../support/agent.ts";
import { sharedGateway } from "../../support/fixture.ts";
import { completion, json } from "../../support/provider.ts";

const fixture = sharedGateway(withClaude());
const { gateway, provider } = fixture;
const recordOf = (id: string): Promise<CallRecord> => gateway.adminJson(`/requests/${id}`);
let agents = 0;

/** The third turn of an agent whose second had 11,000 tokens, all but 3 of them cached. */
async function thirdTurn(change: (agent: Agent) => unknown, counted: Counted): Promise<CallRecord> {
  const agent = new Agent(fixture, `Task ${agents++}`);
  await agent.step("const port = 8787;", { written: 10_000 });
  const second = await agent.step("Done.", { read: 10_000, written: 997 });
  expect((await recordOf(second)).cacheBreak).toBeNull();
  change(agent);
  return recordOf(await agent.step("Done.", counted));
}

describe("a break has its cause, place, tokens and price:", () => {
  const cases: [string, string | null, (agent: Agent) => unknown, JsonObject | null][] = [
    [
      "system",
      "system[1]",
      (agent) => Object.assign(agent.system[1] ?? {}, { text: "You are a coding agent. Today is Munday." }),
      { common: "You are a coding agent. Today is ", before: "Monday.", after: "Munday." },
    ],
    [
      "tools",
      "tools[2]",
      (agent) => agent.tools.push({ name: "Grep" }),
      { before: null, after: expect.stringContaining("Grep") },
    ],
    ["tools", "tools[0]", (agent) => agent.tools.reverse(), { before: expect.stringMatching(/^Read/) }],
    [
      "history",
      "messages[2].content[0]",
      (agent) => Object.assign(agent.messages[2]?.content[0] ?? {}, { content: "[cleared]" }),
      { before: "const port = 8787;", after: "[cleared]" },
    ],
    [
      "model",
      "model",
      (agent) => Object.assign(agent, { model: "claude/small" }),
      { before: "claude/large", after: "claude/small" },
    ],
    [
      "settings",
      "tool_choice",
      (agent) => Object.assign(agent.settings, { tool_choice: { type: "any" } }),
      { before: null },
    ],
    ["unexplained", null, () => undefined, null],
  ];
  test.each(cases)("%s at %s", async (cause, path, change, difference) => {
    const { cacheBreak, cacheDifference } = await thirdTurn(change, { read: 1000, written: 11_000 });
    expect(cacheBreak).toEqual({ cause, path, tokens: 10_000, usd: 0.0345 });
    expect({ cacheDifference }).toMatchObject({ cacheDifference: difference });
  });

  test("not_requested, at the price of fresh tokens", async () => {
    const { cacheBreak } = await thirdTurn((agent) => Object.assign(agent, { marksCache: false }), { fresh: 12_000 });
    expect(cacheBreak).toEqual({ cause: "not_requested", path: null, tokens: 11_000, usd: 0.0297 });
  });
});

describe("there is no false alarm", () => {
  test("for a change that the provider's cache took in its stride", async () => {
    const record = await thirdTurn((agent) => agent.tools.pop(), { read: 10_900, written: 500 });
    expect(record.cacheBreak).toBeNull();
  });

  test("after a web search, for which the provider read the prompt twice", async () => {
    const agent = new Agent(fixture, "Look it up");
    const search = { type: "server_tool_use", id: "srvtoolu_000000000001", name: "web_search", input: {} };
    await agent.ask([search, { type: "text", text: "Found" }], { read: 10_000, written: 12_000 });
    agent.messages.push({ role: "user", content: [{ type: "text", text: "And this long file?" }] });
    const record = await recordOf(await agent.step("Done.", { read: 12_000, written: 5000 }));
    expect(record).toMatchObject({ conversation: { turn: 2 }, cacheBreak: null });
  });

  test("for the last step of a cache that grows in long ones", () => {
    const turn = (input: number, cacheRead: number): Prompted => {
      const counts = { input, cacheRead, cacheWrite: 0, minTokens: 4096, reportsCache: true, premium: null };
      const sent: SentPrompt = { target: "t", time: 0, shape: shapeOf({}), settings: {}, ttlMs: 1, ...counts };
      return { prints: { tools: [], system: [], messages: [] }, sent };
    };
    expect(cacheBreakOf(turn(15_000, 8150), turn(16_000, 12_230))).toBeNull();
    expect(cacheBreakOf(turn(15_000, 8150), turn(16_000, 8150))).toMatchObject({ cause: "unexplained", tokens: 6850 });
  });

  test("and no blame for the billing line, a moved mark or a deferred tool", async () => {
    const change = (agent: Agent): void => {
      agent.system[0] = { type: "text", text: "x-anthropic-billing-header: cc_version=2" };
      agent.tools.unshift({ name: "Found", defer_loading: true });
    };
    expect((await thirdTurn(change, { written: 12_000 })).cacheBreak).toMatchObject({ cause: "unexplained" });
  });

  test.each([
    ["a prompt too short to cache", { prompt_tokens: 900, prompt_tokens_details: { cached_tokens: 0 } }],
    ["a provider that says nothing of a cache", { prompt_tokens: 9000 }],
  ])("for %s", async (name, usage) => {
    provider.answer(json(completion(undefined, { usage: { ...usage, completion_tokens: 1 } })));
    const messages = [{ role: "user", content: name }];
    await gateway.chat({ messages });
    const next = [
      { role: "system", content: "New" },
      ...messages,
      { role: "assistant", content: "Hi there" },
      ...messages,
    ];
    expect(await recordOf((await gateway.chat({ messages: next })).id)).toMatchObject({
      conversation: { turn: 2 },
      cacheBreak: null,
    });
  });
});

test("a translated call is judged on what the provider got, and shown as the caller wrote it", async () => {
  const agent = new Agent(fixture, "Translate me");
  agent.model = "acme/large";
  agent.system.shift();
  const usage = { prompt_tokens: 5000, completion_tokens: 1, prompt_tokens_details: { cached_tokens: 0 } };
  provider.answer(json(completion(undefined, { usage })));
  await agent.send();
  agent.messages.push(
    ...["assistant", "user"].map((role) => ({ role, content: [{ type: "text", text: "Hi there" }] })),
  );
  agent.system = [{ type: "text", text: "You are a poet." }];
  expect(await recordOf(await agent.send())).toMatchObject({
    cacheBreak: { cause: "system", path: expect.stringMatching(/^messages\[0]/), tokens: 5000, usd: 0.0135 },
    cacheDifference: { path: "system[0]", common: "You are a ", after: "poet." },
  });
});

test.each([
  [4, "unexplained"],
  [6, "expired"],
])("a five-minute cache that is gone after %i minutes is %s", (minutes, cause) => {
  const at = (time: number): Prompted => {
    const counts = { input: 5000, cacheRead: 0, cacheWrite: 5000, minTokens: 1024, reportsCache: true, premium: null };
    const sent: SentPrompt = {
      target: "t",
      time,
      shape: shapeOf({}),
      settings: {},
      marked: "all",
      ttlMs: 300_000,
      ...counts,
    };
    return { prints: { tools: [], system: [], messages: ["u0123456789"] }, sent };
  };
  expect(cacheBreakOf(at(0), at(minutes * 60_000))).toEqual({ cause, path: null, tokens: 5000, usd: null });
});

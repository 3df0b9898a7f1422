import { globSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import type { JsonObject } from "../../../src/lib/json.ts";
import type { Page } from "../../../src/log/queries/conversations.ts";
import type { ListedConversation, ListedTurn } from "../../../src/records/conversations/listed.ts";
import type { ConversationPlace } from "../../../src/records/types.ts";
import { Agent, withClaude } from "../../support/agent.ts";
import { ownGateway, sharedGateway } from "../../support/fixture.ts";
import { answered, type TestGateway } from "../../support/gateway.ts";
import { completion, json } from "../../support/provider.ts";

const fixture = sharedGateway(withClaude());
const { gateway, provider } = fixture;
const text = (words: string): JsonObject[] => [{ type: "text", text: words }];
const user = (content: string): JsonObject => ({ role: "user", content });
const assistant = (content: string): JsonObject => ({ role: "assistant", content });

async function placesOf(ids: string[], from: TestGateway = gateway): Promise<ConversationPlace[]> {
  return Promise.all(ids.map(async (id) => (await from.record(id)).conversation as ConversationPlace));
}

/** The relations of calls that must be the turns of one conversation, in order. */
async function relationsOf(ids: string[], from?: TestGateway): Promise<string[]> {
  const places = await placesOf(ids, from);
  const expected = ids.map((_, at) => ({ id: places[0]?.id, turn: at + 1, previous: ids[at - 1] ?? null }));
  expect(places).toMatchObject(expected);
  return places.map(({ relation }) => relation);
}

describe("with no header, a conversation", () => {
  test("is followed in chat completions and Responses, by what was really answered", async () => {
    const client = gateway.openai();
    const [messages, input]: [JsonObject[], JsonObject[]] = [[user("Chat")], [user("Respond")]];
    const [chats, responses]: [string[], string[]] = [[], []];
    for (let turn = 0; turn < 3; turn++) {
      const chat = await client.chat.completions.create({ model: "acme/large", messages: messages as never });
      const response = await client.responses.create({ model: "acme/large", input: input as never });
      messages.push({ ...chat.choices[0]?.message }, user("Go on"));
      input.push(...(response.output as never[]), user("Go on"));
      chats.push(chat._request_id as string);
      responses.push(response._request_id as string);
    }
    for (const ids of [chats, responses]) expect(await relationsOf(ids)).toEqual(["start", "next", "next"]);
  });

  test("survives a changed system prompt, tool list and model, and edits anywhere in its history", async () => {
    const agent = new Agent(fixture, "Mend the parser");
    const ids = [await agent.step("one")];
    const changes = [
      () => agent.system.push({ type: "text", text: "Be brief." }),
      () => agent.tools.pop(),
      () => Object.assign(agent, { model: "claude/small" }),
      () => Object.assign(agent.messages[2]?.content[0] ?? {}, { content: "[cleared]" }),
      () => Object.assign(agent.messages.at(-3)?.content[0] ?? {}, { content: "[the latest, cleared]" }),
      ...["a", "b", "c"].map((word) => () => Object.assign(agent.messages[0] ?? {}, { content: text(word) })),
      () => agent.messages.splice(0, 2),
      () => undefined,
    ];
    for (const change of changes) {
      change();
      ids.push(await agent.step(`result ${ids.length}`));
    }
    expect(await relationsOf(ids)).toEqual(["start", ...Array(3).fill("next"), ...Array(6).fill("edit"), "next"]);
    const listed = await gateway.adminJson<Page<ListedConversation>>("/conversations?minTurns=11");
    expect(listed.data).toMatchObject([{ lastRequestId: ids.at(-1), totals: { calls: 11, turns: 11 } }]);
  });

  test("is followed through a client that puts each parallel tool call beside its result", async () => {
    const calls = [1, 2, 3, 4, 5].map((n) => ({
      type: "tool_use",
      id: `toolu_parallel_call_${n}`,
      name: "Read",
      input: {},
    }));
    const agent = new Agent(fixture, "Read five files");
    const ids = [await agent.ask(calls)];
    agent.messages.pop();
    for (const call of calls) {
      agent.messages.push(
        { role: "assistant", content: [call] },
        { role: "user", content: [{ type: "tool_result", tool_use_id: call.id }] },
      );
    }
    ids.push(await agent.step());
    expect(await relationsOf(ids)).toEqual(["start", "next"]);
  });

  test("goes on after compaction", async () => {
    const agent = new Agent(fixture, "A long task");
    const summary = "The user wants the lexer rewritten, and two of its tests still fail.";
    const ids = [await agent.step(), await agent.step(), await agent.ask(text("Finished."))];
    agent.messages.splice(-1, 1, { role: "user", content: text("Sum it all up") });
    ids.push(await agent.ask(text(`<summary>\n${summary}\n</summary>`)));
    agent.messages = [{ role: "user", content: text(`This session is being continued. Summary:\n${summary}\nGo on.`) }];
    ids.push(await agent.step(), await agent.step());
    expect(await relationsOf(ids)).toEqual(["start", "next", "next", "next", "compaction", "next"]);
  });
});

test("retries and forks stand beside the turn that they repeat", async () => {
  const agent = new Agent(fixture, "Try twice");
  const overloaded = json({ type: "error", error: { type: "overloaded_error", message: "Busy" } }, 529);
  provider.answer(overloaded);
  const ids = [await agent.send(), await agent.step()];
  provider.answer(overloaded);
  ids.push(await agent.send(), await agent.step());
  agent.messages.splice(2, 3, { role: "user", content: text("No, stop") });
  ids.push(await agent.step(), await agent.step());
  const id = ids[0]?.replace("req_", "conv_");
  expect(await placesOf(ids)).toEqual(
    [
      [1, null, "start"],
      [1, null, "retry"],
      [2, ids[1], "next"],
      [2, ids[1], "retry"],
      [2, ids[1], "fork"],
      [3, ids[4], "next"],
    ].map(([turn, previous, relation]) => ({ id, turn, previous, agent: null, relation })),
  );
});

test("callers who begin alike, and are even answered alike, are kept apart", async () => {
  const turn = (messages: (index: number) => JsonObject[]): Promise<string[]> =>
    Promise.all(Array.from({ length: 30 }, async (_, index) => (await gateway.chat({ messages: messages(index) })).id));
  const first = await turn(() => [user("hi")]);
  await gateway.flush();
  const second = await placesOf(await turn((index) => [user("hi"), assistant("Hi there"), user(`I am ${index}`)]));
  expect(second.map(({ previous }) => previous).sort()).toEqual(first.sort());
  expect(new Set(second.map(({ relation }) => relation))).toEqual(new Set(["next"]));
});

test("calls that only share their examples, or come from other keys or users, are not linked", async () => {
  provider.answer(json(completion({ content: "good" })));
  const examples = [user("Fine"), assistant("good"), user("Great"), assistant("good")];
  const ids = [(await gateway.chat({ messages: [user("A private word")] }, { "x-user-id": "a" })).id];
  for (const review of ["Nice", "Neat", "Swell"])
    ids.push((await gateway.chat({ messages: [...examples, user(review)] })).id);
  const messages = [user("A private word"), assistant("good"), user("More")];
  for (const headers of [await gateway.issueKey({ name: "other" }), { "x-user-id": "b" }]) {
    ids.push((await gateway.chat({ messages }, headers)).id);
  }
  expect((await placesOf(ids)).map(({ relation }) => relation)).toEqual(Array(6).fill("start"));
});

test.each([
  ["Claude Code", { "x-claude-code-session-id": "cc" }, { "x-claude-code-agent-id": "a1" }, "a1"],
  ["OpenCode", { "x-session-id": "oc" }, { "x-session-id": "oc-2", "x-parent-session-id": "oc" }, "oc-2"],
  [
    "Codex",
    { "session-id": "cx", "x-codex-turn-metadata": '{"agent_name":"/root"}' },
    { "x-openai-subagent": "collab_spawn", "x-codex-turn-metadata": '{"agent_name":"/root/tests"}' },
    "/root/tests",
  ],
])("a sub-agent of %s is named, and is among its session's turns", async (_client, main, extra, name) => {
  const [parent, child] = [
    new Agent(fixture, "Same words", main),
    new Agent(fixture, "Same words", { ...main, ...extra }),
  ];
  const ids = [await parent.step(), await child.step(), await child.step(), await parent.step()];
  const turns: ListedTurn[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: Page<ListedTurn> = await gateway.adminJson(
      `/sessions/${Object.values(main)[0]}/turns?limit=3&cursor=${cursor}`,
    );
    turns.push(...page.data);
    cursor = page.nextCursor;
  }
  expect(turns.map(({ requestId, conversation }) => [requestId, conversation?.agent, conversation?.previous])).toEqual([
    [ids[0], null, null],
    [ids[1], name, null],
    [ids[2], name, ids[1]],
    [ids[3], null, ids[0]],
  ]);
});

test.each(['{"device_id":"d","session_id":"inside"}', "user_abc_account__session_inside"])(
  "the session is read from metadata.user_id %s",
  async (user_id) => {
    expect((await gateway.record((await gateway.chat({ metadata: { user_id } })).id)).sessionId).toBe("inside");
  },
);

test("a response's id links the calls whose history the provider keeps", async () => {
  const { gateway, provider } = await ownGateway((url) => ({
    providers: { kept: { protocol: "openai-responses", baseUrl: `${url}/v1` } },
  }));
  const ids: string[] = [];
  for (let turn = 0; turn < 4; turn++) {
    provider.answer(json({ id: `resp_${turn}`, object: "response", status: "completed", output: [] }));
    const body = {
      model: "kept/m",
      input: `Part ${turn}`,
      ...(turn > 0 && { previous_response_id: `resp_${turn - 1}` }),
    };
    ids.push((await answered(await gateway.post("/v1/responses", body))).id);
    await gateway.record(ids.at(-1));
  }
  expect(await relationsOf(ids, gateway)).toEqual(["start", "next", "next", "next"]);
});

test("a conversation needs no bodies, and survives a restart with other shards", async () => {
  const logging = { contentFiltering: { storeBodies: false } };
  const own = await ownGateway(withClaude({ logging }));
  const agent = new Agent(own, "Nothing of this is kept");
  const ids = [await agent.step("nor this"), await agent.step()];
  for (const shards of [7, 1]) {
    await own.gateway.flush();
    await own.gateway.restart({ config: withClaude({ logging: { ...logging, shards } })(own.provider.url) });
    ids.push(await agent.step(), await agent.step());
  }
  expect(await relationsOf(ids, own.gateway)).toEqual(["start", ...Array(5).fill("next")]);
  const { id } = (await placesOf(ids, own.gateway))[0] as ConversationPlace;
  expect(await own.gateway.adminJson(`/conversations/${id}?limit=2&cursor=${ids[1]}`)).toMatchObject({
    totals: { calls: 6 },
    data: [{ requestId: ids[2] }, { requestId: ids[3] }],
    nextCursor: ids[3],
  });
  expect(await own.gateway.adminJson("/conversations")).toMatchObject({ data: [{ id }], nextCursor: null });
  expect((await own.gateway.admin("/conversations/conv_0")).status).toBe(404);
  await own.gateway.flush();
  expect(own.gateway.objectFiles()).not.toMatch(/Nothing of this|nor this/);
});

test("a call that cannot be placed is recorded all the same", async () => {
  const own = await ownGateway(withClaude({ logging: { shards: 1 } }));
  const agent = new Agent(own, "Carry on regardless");
  await agent.step();
  await own.gateway.flush();
  await own.gateway.runtime.dispose();
  for (const file of globSync("**/*Journal/*.sqlite", { cwd: own.gateway.statePath })) {
    using db = new DatabaseSync(join(own.gateway.statePath, file));
    if (!file.includes("metadata")) db.exec("UPDATE calls SET turn = json_remove(turn, '$.thread')");
  }
  await own.gateway.start();
  const record = await own.gateway.record(await agent.step());
  expect(record).toMatchObject({ outcome: "success", conversation: null, request: { body: agent.bodies[1] } });
});

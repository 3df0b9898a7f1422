import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import type { ListedCall, MessageLine } from "../../src/records/types.ts";
import { Agent, sourceCode, withClaude } from "../support/agent.ts";
import { tracesOf } from "../support/erasure.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { answered, parseLines } from "../support/gateway.ts";
import { completion, json } from "../support/provider.ts";
import { exported, found, saying } from "./search-support.ts";

const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";

describe("an agent's session and some other calls", () => {
  const fixture = sharedGateway(withClaude({ logging: { history: "once" }, retry: { attempts: 2 } }));
  const { gateway, provider } = fixture;
  const ids: Record<string, string> = {};
  let conversation = "";

  beforeAll(async () => {
    const agent = new Agent(fixture, `${sourceCode(0, 5000)}\nWhy does the Zeppelin\nbuild fail?`);
    ids.first = await agent.step(`${sourceCode(1, 40_000)} ENOSPC on /dev/walrus`, { written: 5000 });
    const edit = {
      type: "tool_use",
      id: "toolu_1",
      name: "Edit",
      input: { old: `${"x".repeat(400)}say("hi")\nquit()` },
    };
    const thought = { type: "thinking", thinking: "Perhaps the narwhal", signature: "c2lnbmF0dXJl" };
    ids.second = await agent.ask([thought, edit], { read: 5000, written: 9000 });
    const content = JSON.stringify({ padding: "y".repeat(400), city: "大阪" }).replace("大阪", "\\u5927\\u962a");
    agent.messages.push({ role: "user", content: [{ type: "tool_result", tool_use_id: "toolu_1", content }] });
    agent.system.push({ type: "text", text: "Today is Tuesday." });
    ids.third = await agent.ask([{ type: "text", text: `${"Well. ".repeat(100)}Mended.` }], { written: 14_100 });
    conversation = (await gateway.record(ids.first)).conversation?.id as string;

    provider.answer(json({ error: { message: "The hamsters are tired" } }, 503), json(completion({ content: "Ja" })));
    const headers = { traceparent: `00-${TRACE}-00f067aa0ba902b7-01`, "x-client-request-id": "order-7" };
    const words = "Cafe\u0301 an der STRAẞE, ΟΔΟΣ, ﬁn, ＡＢＣ１, 東\n京タワー, 한국어, がっこう, 5\u0000nul 🦩";
    ids.retried = (await gateway.chat(saying(`${"Und? ".repeat(100)}${words}`), headers)).id;
    provider.answer(json({ error: { message: "No such knob", code: "unknown_knob" } }, 400));
    ids.failed = (await gateway.chat()).id;
    const input = [`${"z".repeat(400)} pangolin`, "okapi"];
    ids.embedded = (await answered(await gateway.post("/v1/embeddings", { model: "mock/echo", input }))).id;
    ids.invalid = (await gateway.chat({ model: 7, ...saying(`${"z".repeat(400)} axolotl`) })).id;
    ids.unparsed = (await answered(await gateway.post("/v1/chat/completions", '{"model": quokka'))).id;
    ids.misshapen = (await gateway.chat({ messages: undefined, prompt: "capybara" })).id;
  });

  test.each<[string, string[]]>([
    ["q=zeppelin build", ["first"]],
    ["q=eppeli", ["first"]],
    ["q=today is monday", ["third", "first"]],
    ["q=today is tuesday", ["third"]],
    ["q=ENOSPC on /dev/walrus", ["second"]],
    ["q=narwhal", ["second"]],
    ['q=say("hi") quit()', ["second"]],
    ["q=大阪", ["third"]],
    ["q=mended", ["third"]],
    ["q=hamsters", ["retried"]],
    ...[
      "CAFÉ",
      "cafe an",
      "strasse",
      "οδός",
      "fin, abc1",
      "東京",
      "京",
      "한국어".normalize("NFD"),
      "5\u0000nul",
      "🦩",
    ].map((text): [string, string[]] => [`q=${text}`, ["retried"]]),
    ["q=かっこう", []],
    ["q=하", []],
    ["q=zeppelinbuild", []],
    ['q=" OR * NEAR(', []],
    ["q=no such knob", ["failed"]],
    ["q=pangolin", ["embedded"]],
    ["q=axolotl", ["invalid"]],
    ["q=quokka", ["unparsed"]],
    ["q=capybara", ["misshapen"]],
    ["tool=Edit", ["second"]],
    ["tool=Edit,Read&q=zeppelin", ["first"]],
    ["status=400&errorCode=unknown_knob", ["failed"]],
    ["status=4xx,503", ["misshapen", "unparsed", "invalid", "failed"]],
    [`traceId=${TRACE.toUpperCase()}`, ["retried"]],
    ["clientRequestId=order-7", ["retried"]],
    ["cacheBreak=true", ["third"]],
    ["cacheBreak=system,tools", ["third"]],
    ["cacheBreak=expired", []],
    ["cacheBreak=false&provider=claude", ["second", "first"]],
  ])("search, export and tail agree on %j", async (query, names) => {
    const encoded = String(new URLSearchParams(query));
    const expected = names.map((name) => ids[name]);
    expect(await found(gateway, encoded)).toEqual(expected);
    const failures = await exported(gateway, `stream=errors&${encoded}`);
    expect(await exported(gateway, encoded)).toEqual(expected.toSorted());
    expect([...(await exported(gateway, `stream=requests&${encoded}`)), ...failures].sort()).toEqual(
      expected.toSorted(),
    );
    expect((await tailed(encoded)).map((call) => call.requestId).sort()).toEqual(expected.toSorted());
  });

  async function tailed(query: string): Promise<ListedCall[]> {
    const response = await gateway.admin(`/tail?cursor=0&${query}`);
    let text = "";
    for await (const piece of (response.body as ReadableStream).pipeThrough(new TextDecoderStream())) {
      text += piece;
      if (/(event: call\n.*|: waiting)\n\n$/.test(text)) break;
    }
    return [...text.matchAll(/^event: call\ndata: (.*)/gm)].map((match) => JSON.parse(match[1] as string));
  }

  test("a conversation, a short id and a whole id find their calls", async () => {
    expect(await found(gateway, `conversation=${conversation}`)).toEqual([ids.third, ids.second, ids.first]);
    expect(await found(gateway, `q=${ids.second?.slice(-8)}`)).toEqual([ids.second]);
    expect(await exported(gateway, `q=${ids.second}`)).toEqual([ids.second]);
  });

  test("a result shows the match as it was written", async () => {
    const first = async (q: string): Promise<JsonObject | undefined> =>
      (await gateway.adminJson<{ data: JsonObject[] }>(`/requests?q=${q}`)).data[0];
    const snippet = expect.stringMatching(/^….{20,40}Why does the Zeppelin build fail\? Read\(/);
    expect(await first("ZEPPELIN  BUILD")).toMatchObject({ match: "Zeppelin build", snippet: expect.any(String) });
    expect(await tailed("q=zeppelin")).toMatchObject([{ match: "Zeppelin", snippet }]);
    expect(await first("café an der strasse")).toMatchObject({ match: "Cafe\u0301 an der STRAẞE" });
    expect(await first("abc1")).toMatchObject({ match: "ＡＢＣ１" });
    expect(await first("")).not.toHaveProperty("snippet");
  });

  test("an export of messages has those with the text, or those of the calls that match", async () => {
    const messages = async (query: string): Promise<string[]> =>
      parseLines<MessageLine>(await (await gateway.admin(`/export?stream=messages&${query}`)).text()).map(
        ({ turn, role }) => `${turn} ${role}`,
      );
    expect(await messages("q=ZEPPELIN BUILD")).toEqual(["1 user"]);
    expect(await messages('q=say("hi") quit()')).toEqual(["2 assistant"]);
    expect(await messages("tool=Edit")).toEqual(["2 tool", "2 assistant"]);
    expect(await messages("cacheBreak=true&q=大阪")).toEqual(["3 tool"]);
    expect(await messages(`conversation=${conversation}`)).toHaveLength(8);
  });

  test("times are read as the command line prints them", async () => {
    await sleep(1000);
    const { id } = await gateway.chat();
    const [day, clock] = new Date((await gateway.record(id)).timestamp).toISOString().slice(0, 19).split("T");
    for (const from of [`${day} ${clock} UTC`, `${day} ${clock}`, clock]) {
      expect(await found(gateway, `from=${from}`), from).toEqual([id]);
    }
    for (const range of ["from=today&to=today", "from=1w&to=now", "from=5m ago", `from=${clock}&to=23:59:59`]) {
      expect(await found(gateway, range), range).toContain(id);
    }
    expect(await found(gateway, "to=1w")).toEqual([]);
  });

  test.each([
    ["status=teapot", "status[0]"],
    ["cacheBreak=weather", "cacheBreak[0]"],
    ["from=25:00", "from"],
    ["from=today&to=2020-01-01", "from"],
  ])("%s is refused", async (query, param) => {
    const answer = await answered(await gateway.admin(`/requests?${query}`));
    expect(answer).toMatchObject({ status: 400, json: { error: { param } } });
  });
});

test("without bodies there is no text, and the filters still work", async () => {
  const { gateway } = await ownGateway({ logging: { contentFiltering: { storeBodies: false } } });
  const { id } = await gateway.chat(saying("A wombat"), { "x-client-request-id": "order-7" });
  await gateway.post("/v1/embeddings", { model: "mock/echo", input: "A wombat" });
  await gateway.post("/v1/chat/completions", "A wombat");
  expect(await found(gateway, "q=wombat")).toEqual([]);
  expect(await found(gateway, "clientRequestId=order-7")).toEqual([id]);
  expect(await found(gateway, `q=${id.slice(-8)}`)).toEqual([id]);
  expect(await tracesOf(gateway, "wombat")).toEqual([]);
});

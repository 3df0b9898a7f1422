import { expect, test } from "vitest";
import type { ContextBreakdown } from "../../../src/records/conversations/context.ts";
import type { Entry } from "../../../src/records/conversations/entries.ts";
import { explainBreak } from "../../../src/records/conversations/explain.ts";
import type { ListedTurn, TranscriptTurn, TurnPage } from "../../../src/records/conversations/listed.ts";
import { gatherTurns } from "../../../src/records/conversations/story.ts";
import { newRequestId } from "../../../src/records/ids.ts";
import { Agent, withClaude } from "../../support/agent.ts";
import { ownGateway, sharedGateway } from "../../support/fixture.ts";
import type { TestGateway } from "../../support/gateway.ts";
import { longSession, OPENING } from "../../support/long-session.ts";

const fixture = sharedGateway(withClaude());
const { gateway } = fixture;

function transcriptOf(from: TestGateway, session: string, query = ""): Promise<TurnPage<TranscriptTurn>> {
  return from.adminJson(`/sessions/${session}/turns?transcript=true${query}`);
}

test("a transcript has each message once, and is the same while it waits, in batches and merged", async () => {
  const own = await ownGateway(
    withClaude({ logging: { flushIntervalSeconds: 3600, fileManagement: { maxFiles: 1 } } }),
  );
  const marks = await longSession(own, "told", 20, 3000);
  const waiting = await transcriptOf(own.gateway, "told");
  const turnAt = (id: string): TranscriptTurn | undefined => waiting.data.find(({ requestId }) => requestId === id);
  expect(turnAt(marks.first)?.entries).toMatchObject([
    { kind: "system" },
    { kind: "reminder", text: expect.stringContaining("The project's rules") },
    { kind: "user", text: OPENING },
    { kind: "call", title: expect.stringMatching(/^Read\(src\/\d+\.ts\)$/) },
  ]);
  expect(turnAt(marks.failed)).toMatchObject({ error: "Overloaded", entries: [{ kind: "result" }] });
  expect(turnAt(marks.retry)?.entries.map(({ kind }) => kind)).toEqual(["call"]);
  const results = waiting.data.flatMap(({ entries }) => entries).filter(({ kind }) => kind === "result");
  expect(new Set(results.map(({ toolCallId }) => toolCallId)).size).toBe(results.length);
  expect(results.every(({ text, chars }) => text.length <= 200 && chars > 800)).toBe(true);

  await own.gateway.flush();
  expect(await transcriptOf(own.gateway, "told")).toEqual(waiting);
  await own.gateway.chat();
  await own.gateway.flush();
  await own.gateway.cron(2);
  expect(await own.gateway.keys("logs/messages/")).toEqual([expect.stringMatching(/_0+2_.*\.gz$/)]);
  expect(await transcriptOf(own.gateway, "told")).toEqual(waiting);
  expect(await transcriptOf(own.gateway, "told", `&limit=2&cursor=${marks.first}`)).toEqual({
    data: waiting.data.slice(1, 3),
    nextCursor: waiting.data[2]?.requestId,
  });
  const { entries } = await own.gateway.adminJson<{ entries: Entry[] }>(`/requests/${marks.failed}/transcript`);
  expect(entries[0]?.text).toHaveLength(turnAt(marks.failed)?.entries[0]?.chars as number);
});

test("a turn that brings a whole history gives its end, and all of it on request", async () => {
  const messages = Array.from({ length: 1001 }, (_, at) => ({
    role: at % 2 ? "assistant" : "user",
    content: `Line ${at}`,
  }));
  const { id } = await gateway.chat({ messages }, { "x-session-id": "resumed" });
  const [turn] = (await transcriptOf(gateway, "resumed")).data;
  expect(turn?.entries.length).toBeLessThanOrEqual(100);
  expect(turn?.entries.slice(-2)).toMatchObject([{ index: 1000, text: "Line 1000" }, { text: "Hi there" }]);
  expect((await gateway.adminJson(`/requests/${id}/transcript`)).entries).toHaveLength(1002);
});

test("the context is shared out within the provider's count, and names its largest results", async () => {
  const agent = new Agent(fixture, "Look around");
  await agent.step("A small file. ".repeat(100));
  await agent.step("A large file. ".repeat(2000));
  const large = agent.messages.at(-2)?.content[0]?.input as { file_path: string };
  const id = await agent.step("", { read: 9000, written: 997 });
  const context = await gateway.adminJson<ContextBreakdown>(`/requests/${id}/context`);
  expect(context).toMatchObject({ tokens: 10_000, isCounted: true, note: expect.stringContaining("estimates") });
  expect(context.parts[0]).toMatchObject({ kind: "results", count: 2 });
  expect(context.parts.map(({ kind }) => kind).sort()).toEqual(["calls", "results", "system", "tools", "user"]);
  expect(context.parts.reduce((sum, { tokens }) => sum + tokens, 0)).toBeCloseTo(10_000, -1);
  expect(context.largestResults[0]?.label).toBe(`Read(${large.file_path})`);
  expect(context.largestResults[0]?.tokens).toBeGreaterThan(9000);
  expect((await gateway.admin(`/requests/req_${"0".repeat(32)}/context`)).status).toBe(404);
});

test("without bodies there are turns and breaks, and no text", async () => {
  const own = await ownGateway(withClaude({ logging: { contentFiltering: { storeBodies: false } } }));
  const marks = await longSession(own, "bare", 20, 3000);
  await own.gateway.flush();
  const { data } = await transcriptOf(own.gateway, "bare");
  expect(data.flatMap(({ entries }) => entries)).toEqual([]);
  expect(data.flatMap(({ cacheBreak }) => cacheBreak?.cause ?? [])).toEqual(["system", "tools"]);
  expect(await own.gateway.adminJson(`/requests/${marks.tools}/context`)).toMatchObject({
    parts: [],
    note: "The request was not stored, so its parts are not known.",
  });
});

test("a break's sentence has the pause that expired the cache, and does not make up a price", () => {
  const place = { id: "", turn: 2, previous: newRequestId(0, 0), agent: null, relation: "next" } as const;
  const call = { timestamp: 12 * 60_000, provider: "claude", model: "large", conversation: place };
  expect(explainBreak({ cause: "expired", path: null, tokens: 48_000, usd: 0.2 }, call)).toBe(
    "The cache expired in the 12 minutes since the turn before, so 48,000 tokens were paid for again, $0.20 more than from the cache.",
  );
  expect(explainBreak({ cause: "model", path: "model", tokens: 2000, usd: null }, call)).toMatch(
    /moved to claude\/large.*a price that is not known\.$/,
  );
});

test("an endless session is gathered 5,000 calls at a time", async () => {
  const { data, nextCursor } = await gatherTurns(async ({ cursor = "0", limit }) => ({
    data: Array<ListedTurn>(Number(limit)).fill({} as ListedTurn),
    nextCursor: String(Number(cursor) + Number(limit)),
  }));
  expect([data.length, nextCursor]).toEqual([5000, "5000"]);
});

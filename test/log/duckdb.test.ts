// Runs the SQL of the docs, as it is printed there, on a log that has some of everything.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, onTestFinished, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { DAY_MS } from "../../src/lib/time.ts";
import { Agent, sourceCode, withClaude } from "../support/agent.ts";
import { CLIENTS, INBOUND, type Inbound } from "../support/clients.ts";
import { type Fixture, ownGateway } from "../support/fixture.ts";
import type { TestGateway } from "../support/gateway.ts";
import { addPastCalls } from "../support/past-calls.ts";
import { completion, json } from "../support/provider.ts";

/** More than DuckDB looks at to guess types, and more than it takes in one line unless it is told. */
const OLD_LINES = 21_000;
const LARGE_CHARS = 5_800_000;

/** A question, a tool's call and its result, and the answer. */
async function toolLoop({ gateway, provider }: Fixture, inbound: Inbound): Promise<void> {
  const call = { id: "call_1", type: "function", function: { name: "lookup", arguments: '{"order":7}' } };
  provider.answer(
    json(completion({ content: null, tool_calls: [call] })),
    json(completion({ content: "It is paid." })),
  );
  const withSession: typeof fetch = (url, init) =>
    fetch(url, { ...init, headers: [...new Headers(init?.headers), ["x-session-id", "demo"]] });
  const ask = (history: unknown[]): ReturnType<(typeof CLIENTS)[Inbound]> => {
    const body = {
      [{ chat: "messages", anthropic: "messages", responses: "input", gemini: "contents" }[inbound]]: history,
      max_tokens: 100,
    };
    return CLIENTS[inbound]({
      url: gateway.url,
      stream: false,
      fetch: withSession,
      body: { model: "acme/large", ...body },
    });
  };
  const text = `Where is my Refund, ${inbound}?`;
  const question = inbound === "gemini" ? { role: "user", parts: [{ text }] } : { role: "user", content: text };
  const { history, calls } = await ask([question]);
  const id = calls[0]?.id;
  const result = {
    chat: { role: "tool", tool_call_id: id, content: "paid" },
    anthropic: { role: "user", content: [{ type: "tool_result", tool_use_id: id, content: "paid", is_error: true }] },
    responses: { type: "function_call_output", call_id: id, output: "paid" },
    gemini: { role: "user", parts: [{ functionResponse: { id, name: "lookup", response: { output: "paid" } } }] },
  }[inbound];
  await ask([question, ...history, result]);
}

async function fill(fixture: Fixture): Promise<void> {
  const { gateway, provider } = fixture;
  const first = await gateway.chat({}, { "x-waybill-metadata": '{"team":"a"}' });
  const unknownThen = { conversation: undefined, cacheBreak: undefined, parentSessionId: undefined };
  await addPastCalls(gateway, first.id, [
    { timestamp: Date.now() - 5 * DAY_MS, model: "old", metadata: {}, ...unknownThen },
  ]);
  await gateway.chat({ model: "unknown" });
  await gateway.post("/v1/chat/completions", "not JSON");
  await toolLoop(fixture, "chat");
  await gateway.cron(2);

  for (const inbound of INBOUND.slice(1)) await toolLoop(fixture, inbound);
  const agent = new Agent(fixture, "Mend the build");
  await agent.step(sourceCode(0, 8000), { written: 10_000, fresh: 0 });
  agent.tools.push({ name: "Grep" });
  await agent.step(sourceCode(1, 8000), { written: 11_000, fresh: 0 });
  for (const result of ["Done.", "Done again."]) await agent.step(result, { read: 11_000, fresh: 0 });

  provider.answer();
  await gateway.chat({ stream: true, odd: "\ud800\u0000" }, { "x-waybill-metadata": '{"team":7,"late":{"x":[1]}}' });
  await gateway.post("/v1/embeddings", { model: "mock/echo", input: "Hello" });
  provider.answer(json({ error: { message: "Overloaded", code: 529 } }, 529));
  await gateway.chat({ messages: [{ role: "user", content: "東".repeat(LARGE_CHARS) }] });
  await gateway.flush();
}

async function download(gateway: TestGateway): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), "waybill-duckdb-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const key of await gateway.keys()) {
    mkdirSync(dirname(join(folder, key)), { recursive: true });
    writeFileSync(join(folder, key), Buffer.from(await (await gateway.admin(`/files/${key}`)).arrayBuffer()));
  }
  // A long stretch of the oldest kind of line comes first.
  const [old] = await gateway.lines<JsonObject>("pipeline");
  mkdirSync(join(folder, "logs/pipeline/date=2020-01-01"));
  writeFileSync(
    join(folder, "logs/pipeline/date=2020-01-01/old.jsonl"),
    `${JSON.stringify({ ...old, stages: [] })}\n`.repeat(OLD_LINES),
  );
  return folder;
}

function documentedSql(): string[] {
  const pages = readdirSync("docs", { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".md"));
  const text = ["README.md", ...pages.map((name) => `docs/${name}`)]
    .map((path) => readFileSync(path, "utf8"))
    .join("\n");
  // The secret needs an extension that DuckDB would download.
  return [...text.matchAll(/```sql\n([^`]+)```/g)]
    .map(([, sql]) => sql as string)
    .filter((sql) => !sql.startsWith("CREATE SECRET"));
}

test("every documented query holds on a mixed log", async () => {
  const fixture = await ownGateway(withClaude({ logging: { history: "once" } }));
  const { gateway } = fixture;
  await fill(fixture);
  const keys = await gateway.keys("logs/messages/");
  expect(new Set(keys.map((key) => key.split(".").at(-1)))).toEqual(new Set(["gz", "jsonl"]));
  expect(await gateway.stored("logs/requests/")).toContain('"builtOn"');

  const folder = await download(gateway);
  const connection = await (await DuckDBInstance.create(":memory:", { threads: "2" })).connect();
  onTestFinished(() => connection.closeSync());
  const answers: JsonObject[][] = [];
  for (const sql of documentedSql()) {
    const rows = (await connection.runAndReadAll(sql.replaceAll("'logs/", `'${folder}/logs/`))).getRowObjectsJson();
    if (!sql.startsWith("CREATE VIEW")) answers.push(rows);
  }
  const [byModel = [], byTeam, breaks, failures, transcript, conversations, tools, ...unchecked] = answers;
  expect(unchecked).toEqual([]);

  const { totals } = await gateway.adminJson<{ totals: { calls: number; cost: number; usage: JsonObject } }>(
    "/stats?from=7d",
  );
  const sum = (column: string): number => byModel.slice(1).reduce((total, row) => total + Number(row[column]), 0);
  expect(byModel[0]).toMatchObject({ date: "2020-01-01", model: "old", calls: String(OLD_LINES) });
  expect([sum("calls"), sum("input_tokens"), sum("cached_tokens")]).toEqual([totals.calls, totals.usage.input, 22_000]);
  expect(sum("usd")).toBeCloseTo(totals.cost, 9);
  expect(new Set(byTeam?.map((row) => row.team))).toEqual(new Set([null, "a", "7"]));
  expect(breaks).toEqual([{ cause: "tools", path: "tools[2]", turns: "1", tokens: "10000", usd: 0.0345 }]);
  expect(failures?.map((row) => row.failedStage).sort()).toEqual(["provider_execution", "routing", "validation"]);
  expect(transcript?.map(({ turn, role, text, tools }) => [turn, role, text, tools])).toEqual(
    INBOUND.flatMap((inbound) => [
      [1, "user", `Where is my Refund, ${inbound}?`, []],
      [1, "assistant", "", ['lookup({"order":7})']],
      [2, "tool", "paid", []],
      [2, "assistant", "It is paid.", []],
    ]),
  );
  expect(conversations).toMatchObject(INBOUND.map(() => ({ session: "demo", turns: 2, usd: 0.000276 })));
  expect(tools).toMatchObject([
    { tool: "Read", results: "3", errors: "0" },
    { tool: "lookup", results: "4", errors: "1", characters: "16" },
  ]);
});

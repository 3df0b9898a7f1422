// Kills the runtime with SIGKILL under load, again and again, then checks the bucket against the calls that were answered.

import { execFileSync } from "node:child_process";
import { hash, randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import type { JsonObject } from "../src/lib/json.ts";
import type { MessageLine } from "../src/records/types.ts";
import { build, ENTRIES } from "../test/support/build.ts";
import { type CallRecord, TestGateway } from "../test/support/gateway.ts";
import { completion, frame, json, ScriptedProvider, stream, textEvents } from "../test/support/provider.ts";

const CALLERS = 24;
const SESSIONS = 10;
const AGENTS = 4;
const AGENT_TURNS = 40;
const MAX_RUN_MS = 20 * 60_000;
const MAX_SETTLING_MS = 60_000;

const { values: flags } = parseArgs({
  options: {
    calls: { type: "string", default: "10000" },
    kills: { type: "string", default: "20" },
    history: { type: "string", default: "whole" },
    strict: { type: "boolean", default: false },
  },
});
const wanted = { calls: Number(flags.calls), kills: Number(flags.kills) };

/** A call counts as answered once its headers have arrived, even if its body never does. */
const answered = new Set<string>();
const answeredWhole = new Set<string>();
/** By request id, a digest of what each agent's turn sent. */
const agentBodies = new Map<string, string>();
const histories: JsonObject[][] = Array.from({ length: AGENTS }, () => []);

const digestOf = (body: unknown): string => hash("sha256", JSON.stringify(body));

async function startProvider(): Promise<ScriptedProvider> {
  const provider = await new ScriptedProvider().start();
  provider.answer(async (response, request) => {
    provider.received.length = 0;
    await sleep(Math.random() * 20);
    if (request.body.model === "failing") return json({ error: { message: "No" } }, 400)(response, request);
    const paced = textEvents("One", " two", " three").flatMap((event) => [frame(event), 5]);
    return (request.body.stream ? stream(...paced) : json(completion()))(response, request);
  });
  return provider;
}

async function callUntil(stopped: AbortSignal, gateway: TestGateway): Promise<void> {
  while (!stopped.aborted) {
    const luck = Math.random();
    const model = luck < 0.05 ? "unknown" : luck < 0.15 ? "acme/failing" : "acme/large";
    const body = { model, stream: luck > 0.6, messages: [{ role: "user", content: "word ".repeat(200) }] };
    await call(gateway, body, Math.floor(Math.random() * SESSIONS));
  }
}

/** A conversation that grows by 2 KB a turn, and goes on through the kills. */
async function converseUntil(stopped: AbortSignal, gateway: TestGateway, agent: number): Promise<void> {
  const messages = histories[agent] as JsonObject[];
  while (!stopped.aborted) {
    if (messages.length >= 2 * AGENT_TURNS) messages.length = 0;
    const question = { role: "user", content: `${randomUUID()} ${"word ".repeat(400)}` };
    const body = { model: "acme/large", stream: true, messages: [...messages, question] };
    const id = await call(gateway, body, agent);
    if (!id) continue;
    agentBodies.set(id, digestOf(body));
    messages.push(question, { role: "assistant", content: "One two three" });
  }
}

/** Returns the call's id if its whole answer arrived. */
async function call(gateway: TestGateway, body: JsonObject, session: number): Promise<string | undefined> {
  try {
    const headers = { "x-session-id": `session-${session}` };
    const response = await gateway.post("/v1/chat/completions", body, headers, AbortSignal.timeout(10_000));
    const id = response.headers.get("x-request-id") ?? undefined;
    if (id) answered.add(id);
    await response.text();
    if (id) answeredWhole.add(id);
    return id;
  } catch {
    await sleep(20);
    return undefined;
  }
}

function killRuntime(): void {
  const children = execFileSync("pgrep", ["-P", String(process.pid), "workerd"], { encoding: "utf8" });
  for (const pid of children.trim().split("\n")) process.kill(Number(pid), "SIGKILL");
}

/** One life of the runtime: load, often a cron run that is merging files, and then death at a random moment. */
async function liveAndDie(gateway: TestGateway): Promise<void> {
  const stop = new AbortController();
  const callers = Array.from({ length: CALLERS }, (_, index) =>
    index < AGENTS ? converseUntil(stop.signal, gateway, index) : callUntil(stop.signal, gateway),
  );
  await sleep(1000 + Math.random() * 3000);
  if (Math.random() < 0.5) gateway.cron(2).catch(() => undefined);
  await sleep(Math.random() * 1000);
  killRuntime();
  stop.abort();
  await Promise.all(callers);
  await gateway.restart();
}

/** Waits for the calls that died in flight to be abandoned, and for the last merge to be tidied up. */
async function settle(gateway: TestGateway): Promise<void> {
  for (const deadline = Date.now() + MAX_SETTLING_MS; Date.now() < deadline; await sleep(1000)) {
    await gateway.flush();
    const { backlog } = await gateway.adminJson<{ backlog: { inFlight: number } }>("/stats");
    if (backlog.inFlight === 0) break;
  }
  for (const deadline = Date.now() + MAX_SETTLING_MS; Date.now() < deadline; ) {
    await gateway.cron(2);
    if ((await gateway.keys("logs/pipeline/")).every((key) => key.endsWith(".gz"))) break;
  }
  await gateway.cron(2);
}

/** Reads the agents' turns back through the export. Returns how many are missing, or differ from what was sent. */
async function alteredTurns(gateway: TestGateway): Promise<number> {
  const wanted = new Map(agentBodies);
  for (const stream of ["requests", "errors"]) {
    const { body } = await gateway.admin(`/export?stream=${stream}`);
    for await (const line of createInterface(Readable.fromWeb(body as never))) {
      const { requestId, request } = JSON.parse(line) as CallRecord;
      if (wanted.has(requestId) && wanted.get(requestId) === digestOf(request.body)) wanted.delete(requestId);
    }
  }
  return wanted.size;
}

async function reconcile(gateway: TestGateway): Promise<Record<string, number>> {
  const idsIn = async (name: "requests" | "responses" | "errors"): Promise<string[]> =>
    (await gateway.lines(name)).map((line) => line.requestId);
  const pipeline = await gateway.lines("pipeline");
  const errors = await idsIn("errors");
  // Each of these should hold every call once.
  const views = [
    pipeline.map((line) => line.requestId),
    [...(await idsIn("requests")), ...errors],
    [...(await idsIn("responses")), ...errors],
  ];
  const sets = views.map((ids) => new Set(ids));
  const abandoned = pipeline.filter((line) => line.outcome === "abandoned");
  const sessions = await Promise.all(
    Array.from({ length: SESSIONS }, (_, index) => gateway.session(`session-${index}`)),
  );
  const { totals } = await gateway.adminJson<{ totals: { calls: number } }>("/stats");
  const messages = (await gateway.lines<MessageLine>("messages")).map((line) => `${line.requestId} ${line.position}`);
  return {
    answered: answered.size,
    logged: pipeline.length,
    abandoned: abandoned.length,
    abandonedThoughAnsweredWhole: abandoned.filter((line) => answeredWhole.has(line.requestId)).length,
    lost: [...answered].filter((id) => sets.some((ids) => !ids.has(id))).length,
    twice: Math.max(...views.map((ids, index) => ids.length - (sets[index]?.size ?? 0))),
    messagesTwice: messages.length - new Set(messages).size,
    agentTurns: agentBodies.size,
    agentTurnsAltered: await alteredTurns(gateway),
    sessionsOffBy: sessions.reduce((sum, session) => sum + session.totals.requests, 0) - pipeline.length,
    statsOffBy: totals.calls - pipeline.length,
  };
}

const removeBuild = await build({ product: ENTRIES.product });
const provider = await startProvider();
const gateway = await new TestGateway().start({
  config: {
    providers: { acme: { baseUrl: `${provider.url}/v1` } },
    timeouts: { totalMs: 5000 },
    logging: {
      durability: flags.strict ? "strict" : "default",
      history: flags.history as "whole" | "once",
      flushIntervalSeconds: 0.5,
      fileManagement: { maxFiles: 5 },
    },
  },
});
try {
  let kills = 0;
  for (const deadline = Date.now() + MAX_RUN_MS; answered.size < wanted.calls || kills < wanted.kills; ) {
    if (Date.now() > deadline) throw new Error("The run took too long.");
    await liveAndDie(gateway);
    console.error(`Kill ${++kills}: ${answered.size} calls answered`);
  }
  await settle(gateway);
  const result = await reconcile(gateway);
  console.table({ kills, ...result });
  const faults = ["lost", "twice", "messagesTwice", "agentTurnsAltered", "sessionsOffBy", "statsOffBy"];
  if (faults.some((name) => result[name] !== 0)) process.exitCode = 1;
} finally {
  provider.stop();
  await gateway.stop();
  removeBuild();
}

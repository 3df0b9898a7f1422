// Each real client against each upstream protocol: a tool loop with two rate limits and a sub-agent, then a resume
// that overflows the context.
import { expect, test } from "vitest";
import type { ListedTurn } from "../../src/records/conversations/listed.ts";
import type { ListedCall } from "../../src/records/types.ts";
import { GATEWAY_KEY, TestGateway } from "../support/gateway.ts";
import { PROVIDER_KEY, ScriptedProvider } from "../support/provider.ts";
import { CLIENTS, type Client } from "./clients.ts";
import {
  FIRST_ANSWER,
  FIRST_TASK,
  GATEWAY_PATIENCE_MS,
  NOTE_FILES,
  ScriptedModel,
  SECOND_ANSWER,
  SECOND_TASK,
} from "./model.ts";
import { UPSTREAMS, type Upstream } from "./upstreams.ts";
import { Workspace } from "./workspace.ts";

const modelOf = ({ preset, model }: Upstream): string => `${preset}/${model}`;
const placeOf = ({ conversation }: ListedTurn): string => `${conversation?.turn} ${conversation?.relation}`;
const sum = (numbers: (number | undefined)[]): number => numbers.reduce((a: number, b) => a + (b ?? 0), 0);

function startGateway(client: Client, upstream: Upstream, providerUrl: string): Promise<TestGateway> {
  const provider = { protocol: upstream.protocol, baseUrl: `${providerUrl}/v1`, apiKey: "env:PROVIDER_KEY" };
  return new TestGateway().start({
    config: {
      providers: { [upstream.preset]: provider },
      models: Object.fromEntries(
        [client.alias, client.sideModel].flatMap((name) => (name ? [[name, modelOf(upstream)]] : [])),
      ),
      retry: { maxDelayMs: GATEWAY_PATIENCE_MS },
      logging: { history: "once" },
    },
    vars: { PROVIDER_KEY },
  });
}

/** Runs both tasks to their answers. */
async function work(client: Client, workspace: Workspace): Promise<void> {
  const first = await workspace.run(client.start, FIRST_TASK);
  expect(first.answer, first.output).toBe(FIRST_ANSWER);
  expect(first.status, first.output).toBe(0);
  let second = await workspace.run(client.resume, SECOND_TASK);
  if (client.overflow) {
    expect(second.output).toContain(client.overflow.message);
    workspace.configure(client.overflow.files);
    second = await workspace.run(client.overflow.resume, "Go on.");
  }
  expect(second.answer, second.output).toBe(SECOND_ANSWER);
}

/** All the calls, oldest first, once the log has caught up. */
async function recordedCalls(gateway: TestGateway, model: ScriptedModel): Promise<ListedCall[]> {
  const list = async (): Promise<ListedCall[]> =>
    (await gateway.adminJson<{ data: ListedCall[] }>("/requests?limit=100")).data.reverse();
  await expect
    .poll(async () => (await list()).filter(({ status }) => status === 200))
    .toHaveLength(model.usages.length);
  return list();
}

function expectFailuresHandled(calls: ListedCall[], model: ScriptedModel): void {
  expect(calls.filter(({ success }) => !success).map(({ status }) => status)).toEqual([429, 400]);
  expect(calls.filter(({ attempts }) => attempts.length > 1).map(placeOf)).toEqual(["2 next"]);
  expect(model.earlyCalls).toBe(0);
}

function judged<Call extends ListedCall | ListedTurn>(client: Client, calls: Call[]): Call[] {
  return client.keepsCompacting ? calls.slice(0, calls.findIndex(({ status }) => status === 400) + 1) : calls;
}

async function expectSession(client: Client, gateway: TestGateway, calls: ListedCall[]): Promise<void> {
  const { data } = await gateway.adminJson<{ data: ListedTurn[] }>(`/sessions/${calls[0]?.sessionId}/turns?limit=100`);
  expect(data.map(({ requestId }) => requestId)).toEqual(calls.map(({ requestId }) => requestId));

  // A request for a title is a conversation of one turn.
  const conversations = [...Map.groupBy(judged(client, data), ({ conversation }) => conversation?.id).values()];
  const [main = [], sub = [], ...others] = conversations.filter((turns) => turns.length > 1);
  expect(others).toEqual([]);
  expect(conversations.length).toBeLessThanOrEqual(3);
  expect(new Set(main.map(({ conversation }) => conversation?.agent))).toEqual(new Set([null]));
  expect(sub.map(({ conversation }) => conversation?.agent)).toEqual(
    sub.map(() => (client.hasNamelessAgents ? null : expect.any(String))),
  );
  expect(sub.map(placeOf)).toEqual(["1 start", "2 next", "3 next", "4 next"]);

  const overflow = main.findIndex(({ status }) => status === 400);
  const later = Array.from({ length: client.wait ? 6 : 5 }, (_, index) => `${index + 4} next`);
  const untilOverflow = main.slice(0, overflow + 1);
  const resumed = client.resumesWithoutReasoning ? untilOverflow.at(-3) : undefined;
  if (resumed) later[2] = "6 edit";
  expect(untilOverflow.map(placeOf)).toEqual(["1 start", "2 next", "3 next", "3 retry", ...later]);
  const unchanged = [...untilOverflow, ...sub].filter((turn) => turn !== resumed);
  expect(unchanged.flatMap(({ cacheBreak }) => cacheBreak ?? [])).toEqual([]);
  if (client.keepsCompacting) return;
  expect(main.slice(overflow).map(({ conversation }) => conversation?.relation)).toContain("compaction");
  expect(main.at(-1)?.conversation?.relation).toBe("next");
}

/** From the third turn on, the compaction included. */
function cachedShare(client: Client, calls: ListedCall[], model: ScriptedModel): number {
  const tokens = (some: ListedCall[], kind: "input" | "cacheRead"): number =>
    sum(some.map(({ usage }) => usage?.[kind]));
  expect(tokens(calls, "input")).toBe(sum(model.usages.map(({ total }) => total)));
  expect(tokens(calls, "cacheRead")).toBe(sum(model.usages.map(({ read }) => read)));
  const later = judged(client, calls).filter(({ conversation }) => (conversation?.turn ?? 0) >= 3);
  return tokens(later, "cacheRead") / tokens(later, "input");
}

async function describeCalls(gateway: TestGateway): Promise<string> {
  const { data } = await gateway.adminJson<{ data: ListedCall[] }>("/requests?limit=100");
  const lines = data.reverse().map(async (call) => {
    const { requestId, conversation, status, outcome, usage, toolCallNames, cacheBreak } = call;
    const { error } = await gateway.record(requestId);
    const cache =
      usage && `${usage.cacheRead}/${usage.input} cached ${cacheBreak?.cause ?? ""} ${cacheBreak?.path ?? ""}`;
    return [conversation?.id.slice(-4), placeOf(call), status, outcome, cache, toolCallNames, error?.message].join(" ");
  });
  return (await Promise.all(lines)).join("\n");
}

for (const client of CLIENTS) {
  for (const upstream of UPSTREAMS) {
    test(`${client.name} on ${upstream.name}`, async ({ annotate, onTestFinished }) => {
      const provider = await new ScriptedProvider().start();
      onTestFinished(() => provider.stop());
      const gateway = await startGateway(client, upstream, provider.url);
      onTestFinished(() => gateway.stop());
      const connection = { url: gateway.url, key: GATEWAY_KEY, model: client.alias ?? modelOf(upstream) };
      const workspace = new Workspace(client, connection, NOTE_FILES);
      onTestFinished(() => workspace.remove());
      const model = new ScriptedModel(client, upstream, workspace.project);
      provider.answer(upstream.checked(model.script));

      try {
        await work(client, workspace);
        const calls = await recordedCalls(gateway, model);
        expectFailuresHandled(calls, model);
        await expectSession(client, gateway, calls);
        const share = cachedShare(client, calls, model);
        expect(share).toBeGreaterThanOrEqual(0.8);
        await annotate(`${Math.floor(share * 100)}% of prompt tokens read from cache`);
      } catch (error) {
        console.log(await describeCalls(gateway));
        throw error;
      }
    });
  }
}

// Probes that read what the release stored.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { type Answer, ask, askMcp, type Fields } from "../ask.ts";
import type { Deployment } from "../deployment.ts";
import { PLACES, type Place } from "./fill.ts";
import type { Probe, Scene } from "./probe.ts";

const STREAMS = ["pipeline", "requests", "responses", "errors", "scores", "system"];

/** Each path's answer, which must be a success. */
export async function read<Body = Fields>(gateway: Deployment, paths: string[]): Promise<Record<string, Answer<Body>>> {
  const answers: Record<string, Answer<Body>> = {};
  for (const path of paths) {
    const answer = await ask<Body>(gateway, `GET ${path}`);
    expect(answer.status, `${path}: ${JSON.stringify(answer.body).slice(0, 300)}`).toBe(200);
    answers[path] = answer;
  }
  return answers;
}

const lookUps = (ids: string[]): string[] => ids.map((id) => `/admin/requests/${id}`);

export function recordsIn(...places: Place[]): Probe {
  return ({ gateway, calls }) => read(gateway, lookUps(places.flatMap((place) => Object.values(calls[place]))));
}

export const afterFlush: Probe = async (scene) => {
  // From here on, every version must have closed the overdue call.
  await sleep(Math.max(0, scene.overdueAt - Date.now()));
  await scene.gateway.flush();
  expect(await scene.gateway.keys("logs/spool/")).toEqual([]);
  return recordsIn("waiting", "spooled", "undelivered")(scene);
};

export const callsInFlight: Probe = async ({ gateway, inFlight, overdue }) => {
  const records = await read(gateway, lookUps([...inFlight, overdue]));
  expect(Object.values(records).map(({ body }) => body.outcome)).toEqual([null, null, "abandoned"]);
  return records;
};

export const media: Probe = async ({ gateway }) => {
  const ids = (await gateway.keys("logs/media/")).map((key) => key.slice("logs/media/".length));
  expect(ids).toHaveLength(PLACES.length);
  return read(
    gateway,
    ids.map((id) => `/admin/media/${id}`),
  );
};

export const search: Probe = async ({ gateway, stoppedAt, calls }) => {
  const filters = [
    "limit=1000",
    `limit=5&cursor=${calls.waiting.embeddings}`,
    ...["session=merged", "user=user-of-waiting", "key=team", "provider=responses", "model=safe", "tag=all,spooled"],
    ...["outcome=error,abandoned", "metadata.label=archived", "minCost=0.1", "q=東京"],
  ];
  const pages = await read<{ data: Fields[] }>(
    gateway,
    filters.map((filter) => `/admin/requests?to=${stoppedAt}&${filter}`),
  );
  for (const [path, { body }] of Object.entries(pages)) {
    // A call that was still in the spool is recorded by the new version, which looks beyond its preview too.
    if (path.includes("&q=")) body.data = body.data.filter(({ preview }) => String(preview).includes("東京"));
    expect(body.data, path).not.toEqual([]);
  }
  return pages;
};

/** By id, because the order and the batch of what was still waiting depend on when it is written. */
async function exported({ gateway, stoppedAt }: Scene, query: string): Promise<Answer> {
  const answer = await ask<Fields[]>(gateway, `GET /admin/export?to=${stoppedAt}&${query}`);
  expect(answer, query).toMatchObject({ status: 200, body: expect.arrayContaining([expect.anything()]) });
  const rows = answer.body.map(({ batch, ...row }) => [row.id ?? row.requestId, { ...row, batch: typeof batch }]);
  return { ...answer, body: { count: rows.length, rows: Object.fromEntries(rows) } };
}

export const storedLines: Probe = async (scene) => {
  const answers: Fields = {};
  for (const stream of STREAMS) answers[stream] = await exported(scene, `stream=${stream}`);
  return answers;
};

export const otherExports: Probe = async (scene) => {
  const queries = [
    ...["pipeline", "scores"].flatMap((stream) =>
      ["csv", "langfuse"].map((format) => `stream=${stream}&format=${format}`),
    ),
    "stream=errors&format=json",
  ];
  const answers: Fields = await read(scene.gateway, [`/admin/export?limit=3&cursor=${scene.exportCursor}`]);
  for (const query of queries) answers[query] = await exported(scene, query);
  return answers;
};

export const stats: Probe = async ({ gateway, startedAt, stoppedAt }) => {
  const grouped = ["provider", "model", "key", "user"].map((by) => `interval=hour&groupBy=${by}`);
  const views = ["interval=minute", "interval=day", ...grouped];
  const answers = await read<{ totals: { cost: number }; backlog: Fields }>(
    gateway,
    views.map((view) => `/admin/stats?from=${startedAt}&to=${stoppedAt}&${view}`),
  );
  for (const { body } of Object.values(answers)) {
    expect(body.totals.cost).toBeGreaterThan(0);
    // The rest of it counts system messages, which a version may write more or fewer of.
    body.backlog = { inFlight: body.backlog.inFlight, spooled: body.backlog.spooled };
  }
  return answers;
};

export const sessions: Probe = ({ gateway }) =>
  read(gateway, [
    "/admin/sessions",
    "/admin/sessions/stranded",
    "/admin/sessions/keyed?key=team",
    "/admin/sessions/keyed?key=busy",
    ...PLACES.flatMap((place) => [`/admin/sessions/${place}`, `/v1/sessions/${place}`]),
  ]);

export const keysAndSpending: Probe = ({ gateway }) =>
  read(gateway, [
    "/admin/keys",
    "/admin/keys/revoked",
    ...["team", "spent", "busy"].map((name) => `/admin/budgets?key=${name}`),
  ]);

export const prompts: Probe = async ({ gateway }) => ({
  ...(await read(gateway, [
    "/admin/prompts",
    "/admin/prompts/support",
    "/admin/prompts/support/versions/2",
    "/v1/prompts",
    "/v1/prompts/support",
    "/v1/prompts/support?label=staging",
  ])),
  overMcp: await askMcp(gateway, "prompts/get", { name: "support", arguments: { company: "Acme" } }),
});

// Probes that carry on from what the release stored, and so write to every kind of store.
import { expect } from "vitest";
import { type Answer, ask, type Fields } from "../ask.ts";
import { assortedCalls, CACHED_CALLS, requestIn, send } from "../calls.ts";
import { shapeOf } from "../losses.ts";
import { FIRST_ACCESS_TOKEN } from "../vendor.ts";
import { callWith, change, OAUTH_CALL } from "./controls.ts";
import type { Probe } from "./probe.ts";
import { read } from "./reading.ts";

/** A stream that is played back gets ids and a time of its own. */
const withoutNewIds = (answer: Answer): unknown =>
  JSON.parse(JSON.stringify(answer).replace(/_[0-9a-f]{32}|(?<="created(_at)?":\d)\d+/g, ""));

export const replays: Probe = async ({ gateway, vendor, calls }) => {
  const seen: Fields = {};
  for (const [name, id] of Object.entries(calls.merged)) {
    const recorded = await ask(gateway, `POST /admin/requests/${id}/replay`, { mode: "recorded" });
    if (recorded.status !== 200) continue;
    const live = await ask(gateway, `POST /admin/requests/${id}/replay`, { mode: "live" });
    seen[name] = { recorded: withoutNewIds(recorded), live, sent: vendor.last.body };
  }
  expect(Object.keys(seen)).toEqual(expect.arrayContaining(["chat with an image", "an agent's turn"]));
  return seen;
};

export const cacheHits: Probe = async ({ gateway }) => {
  const hits: Fields[] = [];
  for (const call of CACHED_CALLS) {
    const { id, answer } = await send(gateway, call);
    expect(answer.headers["x-waybill-cache"], call.path).toBe("hit");
    hits.push({ answer, cache: (await gateway.record(id)).cache });
  }
  return hits;
};

export const issuedKeys: Probe = async ({ gateway, secrets }) => {
  const statuses: Record<string, number> = {};
  const shapes: Fields = {};
  for (const [name, secret] of Object.entries(secrets)) {
    const { answer } = await send(gateway, callWith(secret));
    statuses[name] = answer.status;
    shapes[name] = shapeOf(answer);
  }
  expect(statuses).toEqual({ team: 200, spent: 402, busy: 429, rotated: 200, replaced: 401, revoked: 401 });
  expect((await send(gateway, callWith(secrets.team, { model: "messages/large" }))).answer.status).toBe(403);
  expect((await ask(gateway, "POST /admin/keys", { name: "revoked" })).status).toBe(409);
  await change(gateway, "POST /admin/keys", { name: "newcomer" });
  await change(gateway, "PATCH /admin/keys/team", { limits: { rpm: 500 } });

  const spending = async (): Promise<unknown> => (await ask(gateway, "GET /admin/keys/team")).body.spending;
  await expect.poll(spending).toMatchObject({ spent: expect.closeTo(0.05), held: 0 });
  return { shapes, ...(await read(gateway, ["/admin/keys/team", "/admin/budgets?key=team"])) };
};

export const tokens: Probe = async ({ gateway, vendor }) => {
  const login = await read(gateway, ["/admin/providers/oauth/login"]);
  const before = vendor.received.length;
  await send(gateway, OAUTH_CALL);
  await send(gateway, requestIn("chat", "Hello", { model: "oauth/revoking" }));
  expect(vendor.received.slice(before).map(({ url, headers }) => headers.authorization ?? url)).toEqual([
    `Bearer ${FIRST_ACCESS_TOKEN}`,
    `Bearer ${FIRST_ACCESS_TOKEN}`,
    "/token",
    "Bearer access-for-after-configured-refresh-token",
  ]);
  return login;
};

export const promptsInUse: Probe = async ({ gateway, vendor }) => {
  const prompt = { name: "support", variables: { company: "Acme" } };
  const { answer } = await send(gateway, requestIn("chat", "Where is my order?", { prompt }));
  const next = async (name: string): Promise<unknown> =>
    (await change(gateway, "POST /admin/prompts", { name, template: "Next" })).version;
  expect([await next("support"), await next("deleted")]).toEqual([3, 2]);
  return { answer, sent: vendor.last.body };
};

export const scores: Probe = async ({ gateway, calls }) => {
  const [requestId] = Object.values(calls.merged);
  const repeated = { requestId, id: "merged", name: "helpful", value: true, comment: "Solved it" };
  const first = await change(gateway, "POST /v1/scores", repeated);
  const added = await change(gateway, "POST /v1/scores", { requestId, name: "later", value: 1 });
  const { body } = await ask<{ scores: Fields[] }>(gateway, `GET /admin/requests/${requestId}`);
  expect(body.scores.map(({ name }) => name)).toEqual(["helpful", "grade", "later"]);
  return { first, added: shapeOf(added) };
};

export const newCalls: Probe = async ({ gateway }) => {
  const before = await gateway.session("archived");
  const seen: Fields = {};
  const ids: string[] = [];
  for (const [name, call] of Object.entries(assortedCalls("archived"))) {
    const { id, answer } = await send(gateway, call);
    const record = await gateway.record(id);
    // An error's message is for people, and may be put better.
    const body = record.success ? answer.body : shapeOf(answer.body);
    seen[name] = { ...answer, body, record: shapeOf(record), usage: record.usage, cost: record.cost };
    ids.push(id);
  }
  await gateway.flush();
  for (const stream of ["pipeline", "requests", "responses", "errors"] as const) {
    const lines = await gateway.lines(stream);
    seen[stream] = ids.map((id) => lines.filter(({ requestId }) => requestId === id).map(shapeOf));
  }
  const { createdAt, totals } = await gateway.session("archived");
  expect([createdAt, totals.requests]).toEqual([before.createdAt, before.totals.requests + ids.length]);
  return { ...seen, totals };
};

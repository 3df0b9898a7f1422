import { expect, vi } from "vitest";
import { ask, request } from "../ask.ts";
import { agentTurn, assortedCalls, type Call, requestIn, send } from "../calls.ts";
import { Deployment, type DeploymentOptions } from "../deployment.ts";
import type { Vendor } from "../vendor.ts";
import { callWith, change, type Secrets, useControls } from "./controls.ts";

/** The call that is to be abandoned must still be running when its Worker is stopped. Its grace is as long again. */
const DOOMED_TIMEOUT_MS = 5000;

/** Where a group of calls is when the release stops. Each is also the name of the group's session. */
export const PLACES = ["merged", "archived", "waiting", "spooled", "undelivered"] as const;
export type Place = (typeof PLACES)[number];

/** What a release was given and gave out, which is needed to ask for it again. */
export interface Inventory {
  /** Request ids, by place and then by the call's name. */
  calls: Record<Place, Record<string, string>>;
  inFlight: string[];
  /** In flight too, but past its deadline at `overdueAt`. */
  overdue: string;
  overdueAt: number;
  secrets: Secrets;
  exportCursor: string;
  startedAt: number;
  stoppedAt: number;
}

async function sendAll(
  gateway: Deployment,
  place: Place,
  between?: () => Promise<void>,
): Promise<Record<string, string>> {
  const ids: Record<string, string> = {};
  for (const [name, call] of Object.entries(assortedCalls(place))) {
    ids[name] = (await send(gateway, call)).id;
    await between?.();
  }
  return ids;
}

async function score(gateway: Deployment, place: Place, ids: Record<string, string>): Promise<void> {
  const [requestId] = Object.values(ids);
  for (const given of [
    { requestId, id: place, name: "helpful", value: true, comment: "Solved it" },
    { requestId, name: "grade", value: 0.75 },
    { sessionId: place, name: "mood", value: "calm" },
  ]) {
    await change(gateway, "POST /v1/scores", given);
  }
}

/** Starts a call that gets no answer. */
function strand(gateway: Deployment, call: Call): void {
  send(gateway, call).catch(() => undefined);
}

/** `expect.poll` cannot be used in a hook. */
function eventually<T>(check: () => Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: 20_000, interval: 25 });
}

/** Waits for the one call in flight in a session, and gives its id. */
function activeIn(gateway: Deployment, session: string): Promise<string> {
  return eventually(async () => {
    const { body } = await ask<{ active: [{ requestId: string }] }>(gateway, `GET /admin/sessions/${session}`);
    expect(body.active).toHaveLength(1);
    return body.active[0].requestId;
  });
}

/** Runs a release three times on `state`, and stops it each time with no warning, as a deploy does. */
export async function fill(release: Omit<DeploymentOptions, "vars">, vendor: Vendor): Promise<Inventory> {
  const run = async <T>(options: Partial<DeploymentOptions>, work: (gateway: Deployment) => Promise<T>): Promise<T> => {
    const gateway = await new Deployment().deploy({ ...release, vars: vendor.vars(), ...options });
    return work(gateway).finally(() => gateway.stop());
  };
  const startedAt = Date.now();

  const { calls, ...healthy } = await run({}, async (gateway) => {
    const secrets = await useControls(gateway);
    const merged = await sendAll(gateway, "merged", () => gateway.flush());
    await score(gateway, "merged", merged);
    await gateway.cron(2);
    const archived = await sendAll(gateway, "archived");
    await gateway.flush();
    const page = await request(gateway, "GET /admin/export?limit=3");
    const waiting = await sendAll(gateway, "waiting");
    await score(gateway, "waiting", waiting);

    strand(gateway, { ...agentTurn({ model: "messages/stuck" }), headers: { "x-session-id": "stranded" } });
    strand(gateway, callWith(secrets.busy, { model: "chat/stuck" }));
    const inFlight = [await activeIn(gateway, "stranded"), await activeIn(gateway, "keyed?key=busy")];
    const exportCursor = page.headers.get("x-waybill-next-cursor") as string;
    return { calls: { merged, archived, waiting }, inFlight, secrets, exportCursor };
  });

  const spooled = await run({ unbound: ["JOURNAL"] }, async (gateway) => {
    const ids = await sendAll(gateway, "spooled");
    const ends = Object.values(ids).map((id) => `logs/spool/${id}.finished.json`);
    await eventually(async () => expect(await gateway.keys("logs/spool/")).toEqual(expect.arrayContaining(ends)));
    return ids;
  });

  // Media then waits in the journal, and so does what it has to tell sessions.
  const cutOff = { unbound: ["LOGS", "SESSIONS"], vars: vendor.vars({ timeouts: { totalMs: DOOMED_TIMEOUT_MS } }) };
  const { undelivered, ...doomed } = await run(cutOff, async (gateway) => {
    const undelivered = await sendAll(gateway, "undelivered");
    // A look-up returns only when the ends of the calls before it are stored.
    await gateway.record(Object.values(undelivered)[0]);
    // A stream's headers give its id while it is still running.
    const { path, body } = requestIn("chat", "Never finished", { model: "chat/stalling", stream: true });
    const response = await request(gateway, `POST ${path}`, body, { "x-session-id": "merged" });
    response.text().catch(() => undefined);
    const overdue = response.headers.get("x-request-id") as string;
    await eventually(async () => expect(await gateway.record(overdue)).toMatchObject({ outcome: null }));
    return { undelivered, overdue, overdueAt: Date.now() + 2 * DOOMED_TIMEOUT_MS };
  });

  return { calls: { ...calls, spooled, undelivered }, ...healthy, ...doomed, startedAt, stoppedAt: Date.now() };
}

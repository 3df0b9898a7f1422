import { expect } from "vitest";
import { ask, type Fields } from "../ask.ts";
import { CACHED_CALLS, type Call, requestIn, send } from "../calls.ts";
import type { Deployment } from "../deployment.ts";

const forLife = (usd: number): Fields => ({ usd, period: "lifetime" });

const KEY_SETTINGS = {
  team: {
    models: ["chat/*"],
    expiresAt: "2999-01-01",
    limits: { rpm: 1000 },
    budget: forLife(100),
    userBudget: forLife(50),
    sessionBudget: forLife(20),
  },
  /** One call costs more than this. */
  spent: { budget: forLife(0.02) },
  busy: { limits: { concurrency: 1 }, budget: forLife(100) },
  rotated: {},
  revoked: {},
};

/** The secret of each issued key, and the one that rotation replaced. */
export type Secrets = Record<keyof typeof KEY_SETTINGS | "replaced", string>;

export function callWith(secret: string, rest: Fields = {}): Call {
  const headers = { authorization: `Bearer ${secret}`, "x-session-id": "keyed", "x-user-id": "ada" };
  return { ...requestIn("chat", "Hello", rest), headers };
}

export const OAUTH_CALL = requestIn("chat", "Hello", { model: "oauth/large" });

/** Makes a change that must succeed. */
export async function change(gateway: Deployment, route: string, body?: Fields): Promise<Fields> {
  const answer = await ask(gateway, route, body);
  expect(answer.status, `${route}: ${JSON.stringify(answer.body)}`).toBeLessThan(300);
  return answer.body;
}

async function issueKeys(gateway: Deployment): Promise<Secrets> {
  const secrets: Record<string, unknown> = {};
  for (const [name, settings] of Object.entries(KEY_SETTINGS)) {
    secrets[name] = (await change(gateway, "POST /admin/keys", { name, ...settings })).key;
  }
  await change(gateway, "DELETE /admin/keys/revoked");
  const { key } = await change(gateway, "POST /admin/keys/rotated/rotate");
  return { ...secrets, replaced: secrets.rotated, rotated: key } as Secrets;
}

async function savePrompts(gateway: Deployment): Promise<void> {
  const template = [{ role: "system", content: "You answer for {{company}}." }];
  for (const version of [
    { name: "support", template, labels: ["production"], description: "Answers customers", note: "The first" },
    { name: "support", template: "Be brief, {{company}}.", labels: ["staging"] },
    { name: "deleted", template: "Gone" },
  ]) {
    await change(gateway, "POST /admin/prompts", version);
  }
  await change(gateway, "DELETE /admin/prompts/deleted");
}

/** Stores keys, spending, prompts, tokens and cache entries. */
export async function useControls(gateway: Deployment): Promise<Secrets> {
  const secrets = await issueKeys(gateway);
  await savePrompts(gateway);
  for (const call of [callWith(secrets.team), callWith(secrets.spent), OAUTH_CALL, ...CACHED_CALLS]) {
    expect((await send(gateway, call)).answer.status).toBe(200);
  }
  return secrets;
}

import { expect, test } from "vitest";
import { USER_CODE } from "../support/authorization-server.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { oauthGateway } from "../support/oauth-fixture.ts";
import { ask, HELLO } from "./support.ts";

const { gateway } = sharedGateway({ prices: { "acme/large": { input: 2, output: 8 } } });
const change = (name: string, settings: object): Promise<unknown> =>
  gateway.adminJson(`/keys/${name}`, { method: "PATCH", body: JSON.stringify(settings) });

test("a reader gets 403 on all of /v1, and on every admin route that is not a GET", async () => {
  const reader = await gateway.issueKey({ name: "looker", role: "reader" });
  const { paths } = (await (await fetch(`${gateway.url}/openapi.json`)).json()) as { paths: Record<string, object> };
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  const closed = routes.filter((route) => / \/v1\/|^(?!GET)\w+ \/admin\//.test(route));
  expect(closed.length).toBeGreaterThan(20);
  for (const route of [...closed, "POST /admin/not-written-yet"]) {
    const { status, text } = await ask(gateway, route.replace(/\{\w+\}/g, "looker"), reader);
    expect([route, status, text]).toEqual([route, 403, expect.stringContaining("has the role reader")]);
  }
  expect(await gateway.adminJson("/keys/looker")).toMatchObject({ role: "reader", revokedAt: null });
});

test("a reader reads every key's calls", async () => {
  const reader = await gateway.issueKey({ name: "on-call", role: "reader" });
  const { id } = await gateway.chat();
  expect((await ask(gateway, "GET /admin/me", reader)).json).toEqual({ name: "on-call", via: "key", role: "reader" });
  for (const path of ["requests", `requests/${id}`, "export"])
    expect((await ask(gateway, `GET /admin/${path}`, reader)).text).toContain(id);
  for (const path of ["stats", "sessions", "keys", "budgets", "prompts", "files", "models", "audit"])
    expect([path, (await ask(gateway, `GET /admin/${path}`, reader)).status]).toEqual([path, 200]);
  expect((await fetch(`${gateway.url}/admin/stats`, { method: "HEAD", headers: reader })).status).toBe(200);
});

test("a reader does not see a login's code", async () => {
  const { gateway } = await oauthGateway("device");
  const reader = await gateway.issueKey({ name: "on-call", role: "reader" });
  expect(await gateway.adminJson("/providers/acme/login", { method: "POST" })).toMatchObject({ userCode: USER_CODE });
  expect((await ask(gateway, "GET /admin/providers/acme/login", reader)).status).toBe(403);
  for (const path of ["providers/health", "audit", "export?stream=system"])
    expect((await ask(gateway, `GET /admin/${path}`, reader)).text).not.toContain(USER_CODE);
});

test("a key stored without a role is a caller, and a role can be given and cleared", async () => {
  const key = await gateway.issueKey({ name: "app" });
  const statuses = async (): Promise<number[]> => [
    (await gateway.chat({}, key)).status,
    (await ask(gateway, "GET /admin/requests", key)).status,
    (await ask(gateway, "POST /admin/flush", key)).status,
  ];
  expect([(await gateway.adminJson("/keys/app")).role, await statuses()]).toEqual(["caller", [200, 401, 401]]);
  await change("app", { role: "reader" });
  await change("app", { models: ["acme/*"] });
  expect(await statuses()).toEqual([403, 200, 403]);
  await change("app", { role: "admin" });
  expect(await statuses()).toEqual([200, 200, 200]);
  expect(await change("app", { role: null })).toMatchObject({ role: "caller" });
  expect(await statuses()).toEqual([200, 401, 401]);
  await expect(change("app", { role: "owner" })).rejects.toThrow(/400.*role.*reader/);
});

test("an admin key's runs and replays carry its name and limits, and not its secret", async () => {
  const admin = await gateway.issueKey({ name: "lead", role: "admin", models: ["acme/*"], budget: { usd: 5 } });
  const run = await ask(gateway, "POST /admin/playground", admin, HELLO);
  const replay = await ask(gateway, `POST /admin/requests/${(await gateway.chat()).id}/replay`, admin);
  const recorded = await ask(gateway, `POST /admin/requests/${run.id}/replay`, admin, { mode: "recorded" });
  for (const { id } of [run, replay, recorded])
    expect(await gateway.record(id)).toMatchObject({ key: "lead", outcome: "success" });
  await expect.poll(() => gateway.adminJson("/keys/lead")).toMatchObject({ spending: { spent: 2 * 0.000078 } });
  const other = await ask(gateway, "POST /admin/playground", admin, { ...HELLO, model: "mock/echo" });
  expect(other.json.error.code).toBe("model_not_allowed");
  await gateway.flush();
  expect(await gateway.stored()).not.toContain(admin.authorization.slice("Bearer ".length));
});

test("an expired, rotated or revoked key opens nothing", async () => {
  const endings = {
    expired: () => change("expired", { expiresAt: Date.now() - 1 }),
    rotated: () => gateway.adminJson("/keys/rotated/rotate", { method: "POST" }),
    revoked: () => gateway.adminJson("/keys/revoked", { method: "DELETE" }),
  };
  for (const [name, end] of Object.entries(endings)) {
    const key = await gateway.issueKey({ name, role: "admin" });
    const tail = await fetch(`${gateway.url}/admin/tail`, { headers: key });
    await end();
    for (const route of ["GET /admin/me", "POST /mcp", "GET /v1/models"])
      expect([name, route, (await ask(gateway, route, key)).status]).toEqual([name, route, 401]);
    const { id } = await gateway.chat();
    expect(await tail.text()).toMatch(new RegExp(`^(?!.*${id}).*ready`, "s"));
  }
});

test("without ADMIN_API_KEY, no role opens the log", async () => {
  const { gateway } = await ownGateway();
  const admin = await gateway.issueKey({ name: "lead", role: "admin" });
  await gateway.restart({ vars: { ADMIN_API_KEY: undefined } });
  for (const route of ["GET /admin/me", "POST /mcp"]) expect((await ask(gateway, route, admin)).status).toBe(503);
});

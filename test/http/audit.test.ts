import { expect, test } from "vitest";
import { auditDigest } from "../../src/http/audit.ts";
import type { AuditLine } from "../../src/records/system-message.ts";
import type { SystemMessage } from "../../src/records/types.ts";
import { setFaults } from "../support/faults.ts";
import { ownGateway } from "../support/fixture.ts";
import { ask, HELLO, trailOf } from "./support.ts";

test("a change and an export leave lines that name a session, a user and a search only by digest", async () => {
  const { gateway } = await ownGateway({ logging: { logLevel: "silent" } });
  await gateway.chat({}, { "x-session-id": "team/zoe 1" });
  await gateway.flush();
  await gateway.adminJson(`/sessions/${encodeURIComponent("team/zoe 1")}`, { method: "DELETE" });
  await (await gateway.admin("/export?user=u-771&q=divorce&format=csv")).text();
  await gateway.flush();

  const lines = (await gateway.lines<SystemMessage>("system")).sort((a, b) => a.timestamp - b.timestamp);
  expect(lines).toMatchObject([
    { operation: "audit", metadata: { actor: "admin", path: `/admin/sessions/${auditDigest("team/zoe 1")}` } },
    { metadata: { query: { user: auditDigest("u-771"), q: auditDigest("divorce"), format: "csv" } } },
  ]);
  expect(JSON.stringify(lines)).not.toMatch(/team|u-771|divorce/);
});

test("the trail says who did what, without secrets or prompt text, whatever names are sensitive", async () => {
  const { gateway } = await ownGateway({ logging: { contentFiltering: { sensitiveFields: ["name", "actor"] } } });
  const lead = await gateway.issueKey({ name: "team lead", role: "admin" });
  const reader = await gateway.issueKey({ name: "on-call", role: "reader" });
  const secret = reader.authorization.slice("Bearer ".length);
  await ask(gateway, "POST /admin/prompts", lead, { name: "greet", template: "Hello there" });
  await ask(gateway, "PUT /admin/prompts/greet/labels/staging", lead, { version: 1 });
  const run = await ask(gateway, "POST /admin/playground", lead, { ...HELLO, user: "u-771" });
  await ask(gateway, `POST /admin/requests/${run.id}/replay`, lead, { mode: "recorded" });
  await ask(gateway, "GET /admin/export?metadata.customer=u-771&session=u-771&tag=u-771", reader);
  const [file] = await gateway.keys("logs/requests/");
  await ask(gateway, `GET /admin/files/${file}`, reader);
  await ask(gateway, "DELETE /admin/sessions/u-771?u-771=1", reader);
  await ask(gateway, `DELETE /admin/keys/${secret}`, reader);
  await ask(gateway, "PATCH /admin/keys/team%20lead", lead, { limits: { rpm: 5 } });
  const rotated = JSON.parse((await ask(gateway, "POST /admin/keys/on-call/rotate", lead)).text).key;
  for (const unaudited of ["GET /admin/requests", "POST /admin/flush", "DELETE /admin/keys/u-771", "POST /admin/keys"])
    await ask(gateway, unaudited, lead);

  const trail = await trailOf(gateway);
  expect(trail.map(({ metadata }) => metadata)).toMatchObject([
    { actor: "admin", via: "secret", status: 201, details: { name: "team lead", role: "admin" } },
    { details: { name: "on-call", role: "reader" } },
    { actor: "team lead", via: "key", role: "admin", details: { name: "greet", version: 1 } },
    { method: "PUT", path: "/admin/prompts/greet/labels/staging", details: { version: 1 } },
    { path: "/admin/playground" },
    { path: `/admin/requests/${run.id}/replay`, details: { mode: "recorded" } },
    { actor: "on-call", role: "reader", query: { "metadata.customer": auditDigest("u-771") } },
    { path: `/admin/files/${file}` },
    { path: `/admin/sessions/${auditDigest("u-771")}`, status: 403, error: "read_only" },
    { method: "DELETE", status: 403 },
    { path: "/admin/keys/team lead", details: { limits: { rpm: 5 } } },
    { path: "/admin/keys/on-call/rotate" },
  ]);
  expect(trail[4]?.requestId).toBe(run.id);
  expect(JSON.stringify(trail)).not.toMatch(new RegExp(`Hello|u-771|${secret}|${rotated}`));
  expect(await trailOf(gateway, "actor=on-call")).toEqual(trail.slice(6, 10));
  expect(await trailOf(gateway, `from=${trail[10]?.timestamp}`)).toEqual(trail.slice(10));
  expect(await trailOf(gateway, `to=${trail[1]?.timestamp}`)).toEqual(trail.slice(0, 1));

  await gateway.cron(2);
  const paged: AuditLine[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: { data: AuditLine[]; nextCursor: string | null } = await gateway.adminJson(
      `/audit?limit=5&cursor=${cursor}`,
    );
    paged.push(...page.data);
    cursor = page.nextCursor;
  }
  expect(paged.reverse()).toEqual(trail);
  expect((await gateway.admin("/audit?cursor=soon")).status).toBe(400);
});

test("a line is durable once the change is answered, in the journal or else in the spool", async () => {
  const { gateway } = await ownGateway({}, { entry: "faulty" });
  await gateway.issueKey({ name: "first" });
  await gateway.restart();
  await setFaults(gateway, { at: "JOURNAL.commit", mode: "fail" });
  await gateway.issueKey({ name: "second" });
  await gateway.restart();
  expect((await trailOf(gateway)).map(({ metadata }) => metadata.details.name)).toEqual(["first", "second"]);
});

test("with nowhere to store its line a change still stands, and the logger is told", async () => {
  const { gateway } = await ownGateway({ logging: { logLevel: "silent" } }, { entry: "faulty" });
  await gateway.issueKey({ name: "leaked" });
  await setFaults(gateway, { at: "JOURNAL.commit", mode: "fail" }, { at: "LOGS.put", mode: "fail" });
  expect((await gateway.admin("/keys/leaked", { method: "DELETE" })).status).toBe(200);
  const { logged } = await setFaults(gateway);
  expect(logged).toMatchObject([{ message: "admin: DELETE /admin/keys/leaked answered 200." }]);
  await expect.poll(() => trailOf(gateway), { timeout: 20_000 }).toHaveLength(2);
});

test("with logging off, lines go to the logger alone", async () => {
  const { gateway } = await ownGateway({ logging: { enabled: false, logLevel: "silent" } });
  await gateway.issueKey({ name: "app" });
  await expect.poll(() => gateway.console.join()).toContain('"operation":"audit"');
  expect([await trailOf(gateway), await gateway.keys()]).toEqual([[], []]);
});

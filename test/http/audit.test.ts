import { expect, test } from "vitest";
import { auditDigest } from "../../src/http/audit.ts";
import type { SystemMessage } from "../../src/records/types.ts";
import { ownGateway } from "../support/fixture.ts";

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

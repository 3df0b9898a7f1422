import { describe, expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { ask, HELLO, trailOf } from "./support.ts";

const aud = "console";
const access = { admins: ["Lead@example.com", "group:Platform"], readers: ["*@example.com"], audience: aud };

test.each<[string, JsonObject | undefined, string]>([
  ["an address in another case", { email: "lead@EXAMPLE.com" }, "admin"],
  ["a domain", { email: "dev@example.com", groups: [{ name: "Sales" }] }, "reader"],
  ["a group as an object", { email: "dev@example.com", groups: [{ id: "7", name: "Platform" }] }, "admin"],
  ["a group as a name", { email: "dev@example.org", groups: ["Platform"] }, "admin"],
  ["a longer domain", { email: "lead@example.com.example.org" }, "no_role"],
  ["no identity", undefined, "no_role"],
])("%s is mapped", async (_, identity, expected) => {
  const { gateway } = await ownGateway({ access }, { access: { aud, identity } });
  const { status, text } = await ask(gateway, "GET /admin/me");
  const { role, error } = JSON.parse(text);
  expect([status, role ?? error.code]).toEqual([expected === "no_role" ? 403 : 200, expected]);
  const flush = await ask(gateway, "POST /admin/flush", { origin: gateway.url });
  expect(flush.status).toBe(expected === "admin" ? 200 : 403);
});

test("nobody has a role by a header, another application, no configuration or a broken one", async () => {
  const identity = { email: "lead@example.com" };
  const { gateway } = await ownGateway({ access });
  const claimed = { "cf-access-authenticated-user-email": identity.email };
  expect((await ask(gateway, "GET /admin/me", claimed)).status).toBe(401);
  await gateway.restart({ access: { aud: "wiki", identity } });
  expect((await ask(gateway, "GET /admin/me")).text).toMatch(/access\.audience.*no_role/);
  await gateway.restart({ config: {} });
  expect((await ask(gateway, "GET /admin/me")).text).toMatch(/lead@example\.com has no role/);
  await gateway.restart({ config: { access: { admins: ["example.com"] } } });
  const { status, text } = await ask(gateway, "GET /admin/me");
  expect([status, text.includes("admins")]).toEqual([500, false]);
  expect(await (await gateway.admin("/me")).text()).toMatch(/access\.admins.*Expected an address/);
});

describe("an admin who came through Access", () => {
  const { gateway } = sharedGateway(
    { access, budgets: { user: { usd: 0 } } },
    { access: { aud, identity: { email: "lead@example.com" } } },
  );

  test("changes things only from the gateway's own origin", async () => {
    const refused: Record<string, string>[] = [
      {},
      { origin: "null" },
      { origin: "https://other.example.com" },
      { origin: "https://wiki.example.com", "sec-fetch-site": "same-site" },
      { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" },
    ];
    for (const headers of refused)
      expect((await ask(gateway, "POST /admin/keys", headers, { name: "a" })).json.error.code).toBe("cross_origin");
    expect((await ask(gateway, "POST /admin/keys", { origin: gateway.url }, { name: "a" })).status).toBe(201);
    expect((await ask(gateway, "DELETE /admin/keys/a", { "sec-fetch-site": "same-origin" })).status).toBe(200);
    expect((await trailOf(gateway)).map(({ metadata }) => metadata)).toMatchObject(
      [...refused.map(() => 403), 201, 200].map((status) => ({ actor: "lead@example.com", via: "access", status })),
    );
  });

  test("can follow another site's link, but that site cannot embed an answer", async () => {
    const statusAs = async (dest: string): Promise<number> =>
      (await ask(gateway, "GET /admin/stats", { "sec-fetch-site": "cross-site", "sec-fetch-dest": dest })).status;
    expect([await statusAs("document"), await statusAs("image")]).toEqual([200, 403]);
  });

  test("is judged by a key if there is one, and needs one for /v1", async () => {
    const reader = await gateway.issueKey({ name: "on-call", role: "reader" });
    expect((await ask(gateway, "POST /admin/flush", { ...reader, origin: gateway.url })).status).toBe(403);
    expect((await ask(gateway, "GET /admin/me", { authorization: "Bearer wrong" })).status).toBe(401);
    expect((await ask(gateway, "GET /v1/models")).status).toBe(401);
  });

  test("runs the playground under their address and no budget, and leaves no token for readers to find", async () => {
    const token = "signed-by-access-0123456789";
    const headers = { origin: gateway.url, cookie: `CF_Authorization=${token}`, "cf-access-jwt-assertion": token };
    const record = await gateway.record(
      (await ask(gateway, "POST /admin/playground", headers, { ...HELLO, user: "u-771" })).id,
    );
    expect(record).toMatchObject({ key: "access:lead@example.com", outcome: "success" });
    expect(JSON.stringify(record)).not.toContain(token);
  });
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { USER_CODE } from "../../support/authorization-server.ts";
import { Collector } from "../../support/collector.ts";
import { setFaults } from "../../support/faults.ts";
import { ownGateway } from "../../support/fixture.ts";
import { ADMIN_KEY } from "../../support/gateway.ts";
import { oauthGateway } from "../../support/oauth-fixture.ts";
import { json } from "../../support/provider.ts";
import { folder, serve, waybill } from "./support.ts";

const says = (code: number, pattern: RegExp): object => ({ code, stdout: expect.stringMatching(pattern) });

test("a key is created, used, changed, rotated and revoked", async () => {
  const { gateway } = await ownGateway({ prices: { "acme/large": { input: 2, output: 8 } } });
  const statusWith = async ({ stdout }: { stdout: string }): Promise<number> =>
    (await gateway.chat({}, { authorization: `Bearer ${stdout.trim()}` })).status;
  const created = await waybill(gateway, "keys create team --budget 5/day --rpm 60 --tpm 90000 --models acme/*,fast");
  expect(await statusWith(created)).toBe(200);
  await expect.poll(() => gateway.adminJson("/keys/team")).toMatchObject({ spending: { spent: 0.000078 } });
  expect(await waybill(gateway, "keys")).toMatchObject(
    says(0, /team +wb-\w{6}… +active +\$0\.000078 +\$5\.00\/day +60 rpm/),
  );

  await waybill(
    gateway,
    "keys update team --budget 9 --rpm none --concurrency 2 --expires 2999-01-01 --user-budget 1/lifetime",
  );
  const { budget, limits, models, userBudget, expiresAt } = JSON.parse(
    (await waybill(gateway, "keys show team --json")).stdout,
  );
  expect({ budget, limits, models, userBudget, expiresAt }).toEqual({
    budget: { usd: 9, period: "day" },
    limits: { tpm: 90_000, concurrency: 2 },
    models: ["acme/*", "fast"],
    userBudget: { usd: 1, period: "lifetime" },
    expiresAt: Date.UTC(2999, 0),
  });

  const rotated = await waybill(gateway, "keys rotate team");
  expect([await statusWith(created), await statusWith(rotated)]).toEqual([401, 200]);
  expect(await waybill(gateway, "keys revoke team")).toMatchObject(says(0, /Status +revoked/));
  expect(await statusWith(rotated)).toBe(401);
  expect(await waybill(gateway, "keys create team")).toMatchObject({ code: 1, stdout: "" });
});

test("login shows the code and waits for the decision", async () => {
  const { gateway, server } = await oauthGateway("device");
  expect(await waybill(gateway, "doctor")).toMatchObject(says(1, /→ .*waybill login acme/));
  server.decisions = ["access_denied"];
  expect(await waybill(gateway, "login acme")).toMatchObject({ code: 1, stderr: expect.stringContaining("denied") });
  server.decisions = ["authorization_pending", "approve"];
  expect(await waybill(gateway, "login acme")).toMatchObject(says(0, new RegExp(`Code +${USER_CODE}\nLogged in`)));
  expect((await gateway.chat()).status).toBe(200);
  expect((await waybill(gateway, "login acme --status")).code).toBe(0);
  await waybill(gateway, "login acme --logout");
  expect((await waybill(gateway, "login acme --status")).code).toBe(1);
});

test("doctor passes a sound gateway, and finds a refused provider key and a stuck backlog", async () => {
  const { gateway, provider } = await ownGateway({}, { entry: "faulty" });
  await gateway.chat();
  expect(await waybill(gateway, "doctor")).toMatchObject(
    says(0, /✓ providers +acme[\s\S]*✓ backlog[\s\S]*No problems/),
  );

  await setFaults(gateway, { at: "journal LOGS.put", mode: "fail" });
  await gateway.chat();
  provider.answer(json({ error: { message: "Bad key" } }, 401));
  const { code, stdout } = await waybill(gateway, "doctor --json");
  expect([code, JSON.parse(stdout).findings.slice(-2)]).toMatchObject([
    1,
    [
      { status: "problem", message: expect.stringContaining("Bad key"), remedy: expect.stringContaining("valid key") },
      { status: "problem", check: "backlog", remedy: expect.stringContaining("R2") },
    ],
  ]);
});

test.each([
  [{ GATEWAY_CONFIG: { loging: {} } }, /✗ config .*loging.*\n +→ Correct GATEWAY_CONFIG/],
  [{ ADMIN_API_KEY: undefined }, /✗ secrets .*\n +→ Set ADMIN_API_KEY in \.dev\.vars/],
  [{ ADMIN_API_KEY: "another" }, /✗ secrets .*refused.*\n +→ /],
  [{ GATEWAY_API_KEY: undefined, ACME_KEY: undefined }, /→ Set GATEWAY_API_KEY [\s\S]*→ Set ACME_KEY /],
])("doctor gives the remedy for %o", async (vars, pattern) => {
  const { gateway } = await ownGateway({}, { vars });
  expect(await waybill(gateway, "doctor")).toMatchObject(says(1, pattern));
});

test("doctor checks .dev.vars even when the gateway is down", async () => {
  const cwd = folder();
  writeFileSync(join(cwd, ".dev.vars"), `ADMIN_API_KEY=${ADMIN_KEY}\nGATEWAY_API_KEY=${ADMIN_KEY}`);
  const dead = await serve((_request, response) => response.destroy());
  expect(await waybill(dead, "doctor", { cwd })).toMatchObject(
    says(1, /the same as GATEWAY_API_KEY[\s\S]*→ Start the gateway/),
  );
});

test("doctor says when the collector refuses spans, and how many were dropped", async () => {
  const collector = await Collector.open();
  const { gateway } = await ownGateway({ otlp: { endpoint: collector.endpoint, intervalSeconds: 0.1 } });
  collector.answer(json({}, 400), json({}, 401));
  await gateway.chat();
  await expect.poll(() => collector.received).toHaveLength(1);
  await gateway.chat();
  await expect.poll(() => gateway.adminJson("/stats")).toMatchObject({ spans: { isFailing: true } });
  const report = /not taking spans:[^(]*401[^(]*\(1\s+call\s+waiting,\s+9\s+spans\s+dropped/;
  expect(await waybill(gateway, "doctor")).toMatchObject(says(1, report));
});

import { expect, test } from "vitest";
import { ownGateway } from "../../support/fixture.ts";
import { serve, waybill } from "./support.ts";

test("a role is given and shown, and a reader's key reads but changes nothing", async () => {
  const { gateway } = await ownGateway();
  const created = await waybill(gateway, "keys create on-call --role reader");
  const asReader = { env: { WAYBILL_ADMIN_KEY: created.stdout.trim() } };
  expect((await waybill(gateway, "keys", asReader)).stdout).toMatch(/ROLE\non-call .* reader\n/);
  expect(await waybill(gateway, "keys update on-call --role admin", asReader)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("has the role reader"),
  });
  expect((await waybill(gateway, "doctor", asReader)).code).toBe(0);
  expect((await waybill(gateway, "keys update on-call --role admin")).stdout).toMatch(/Role +admin/);
  expect(await waybill(gateway, "keys update on-call --role owner")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("reader"),
  });
});

test("a service token takes the command line past Access", async () => {
  const front = await serve(({ headers }, response) => {
    if (headers["cf-access-client-id"] === "id.access" && headers["cf-access-client-secret"] === "made-up")
      response.end('{"data":[],"nextCursor":null}');
    else response.writeHead(302, { location: "/cdn-cgi/access/login/gateway" }).end();
  });
  expect((await waybill(front, "keys")).stderr).toContain("WAYBILL_ACCESS_ID");
  const env = { WAYBILL_ACCESS_ID: "id.access", WAYBILL_ACCESS_SECRET: "made-up" };
  expect((await waybill(front, "keys", { env })).code).toBe(0);
  expect((await waybill(front, "keys", { env: { ...env, WAYBILL_ACCESS_SECRET: undefined } })).code).toBe(2);
});

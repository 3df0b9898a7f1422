import { expect, test } from "vitest";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { ADMIN_KEY, type TestGateway } from "../support/gateway.ts";

const origin = "https://app.example.com";
const { gateway } = sharedGateway({ cors: { origins: [origin] } });
const allowed = ({ headers }: { headers: Headers }): string | null => headers.get("access-control-allow-origin");

function preflight({ url }: TestGateway, path = "/v1/chat/completions", from = origin): Promise<Response> {
  const asked = { "access-control-request-method": "POST", "access-control-request-headers": "authorization,x-own" };
  return fetch(url + path, { method: "OPTIONS", headers: { origin: from, ...asked } });
}

test("a preflight needs no key", async () => {
  const answer = await preflight(gateway);
  expect([answer.status, allowed(answer)]).toEqual([204, origin]);
  expect(answer.headers.get("access-control-allow-headers")).toBe("authorization,x-own");
});

test("answers, streams and errors can all be read, with their headers", async () => {
  const answers = [
    await gateway.chat({}, { origin }),
    await gateway.chat({ stream: true }, { origin }),
    await gateway.chat({ messages: 7 }, { origin }),
    await gateway.chat({}, { origin, authorization: "Bearer wrong" }),
    await gateway.post("/v1/nothing", {}, { origin }),
  ];
  expect(answers.map((answer) => [answer.status, allowed(answer), answer.headers.get("vary")])).toEqual(
    [200, 200, 400, 401, 404].map((status) => [status, origin, "origin"]),
  );
  for (const { headers } of answers) expect(headers.get("access-control-expose-headers")).toContain("x-request-id");
});

test("other origins and other routes get nothing", async () => {
  const answers = [
    await preflight(gateway, "/v1/models", "https://other.example.com"),
    await gateway.chat({}, { origin: "https://other.example.com" }),
    await preflight(gateway, "/admin/flush"),
    await preflight(gateway, "/mcp"),
    await gateway.post("/admin/flush", {}, { origin, authorization: `Bearer ${ADMIN_KEY}` }),
  ];
  expect(answers.map((answer) => [answer.status, allowed(answer)])).toEqual(
    [403, 200, 401, 401, 200].map((status) => [status, null]),
  );
});

test("it is off by default, * allows all, and a wrong origin is told only to key holders", async () => {
  const { gateway: own } = await ownGateway();
  expect([allowed(await preflight(own)), allowed(await own.chat({}, { origin }))]).toEqual([null, null]);
  await own.restart({ config: { cors: { origins: ["*"] } } });
  expect(allowed(await preflight(own))).toBe(origin);
  await own.restart({ config: { cors: { origins: [`${origin}/`] } } });
  expect((await preflight(own)).status).toBe(401);
  expect((await own.chat({}, { origin })).json.error.message).toContain("cors.origins[0]");
});

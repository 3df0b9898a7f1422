// Several keys for one provider, and the slips that people make in URLs and keys.
import { expect, test } from "vitest";
import { mendBaseUrl } from "../../src/providers/base-url.ts";
import { PRESETS } from "../../src/providers/presets.ts";
import { helloTo } from "../support/clients.ts";
import { sharedGateway } from "../support/fixture.ts";
import { answered, GATEWAY_KEY } from "../support/gateway.ts";
import { chunk, completion, frame, json, NEVER, type Script, stream } from "../support/provider.ts";

const KEYS = ["first-ring-words", "second-ring-words", "third-ring-words"];
const { gateway, provider } = sharedGateway((url) => {
  const ring = { baseUrl: `${url}/v1`, apiKey: [...KEYS, "env:NOT_SET"] };
  return {
    providers: {
      ...{ steady: ring, refused: ring, busy: ring, dead: ring },
      pasted: { baseUrl: `${url}/v1/chat/completions/` },
      short: { baseUrl: url },
    },
    capabilities: { "acme/prod": { baseModel: "gpt-5" }, "acme/own": { baseModel: "large" } },
    prices: { large: { input: 1, output: 1 } },
  };
});

const keysSeen = (): string[] => provider.received.map(({ headers }) => String(headers.authorization).slice(7));
const byKey =
  (scripts: Record<string, Script>): Script =>
  (response, request) =>
    (scripts[keysSeen().at(-1) as string] ?? json(completion()))(response, request);
const INVALID = json({ error: { message: `Incorrect API key provided: ${KEYS[0]}` } }, 401);
const EMPTY = json({ error: { message: "No.", code: "insufficient_quota" } }, 429);

test("sessions are spread over the keys, and each stays on one", async () => {
  for (const session of [..."abcdefgh", ..."abcdefgh"])
    await gateway.chat({ model: "steady/m" }, { "x-session-id": session });
  expect(keysSeen().slice(8)).toEqual(keysSeen().slice(0, 8));
  expect(new Set(keysSeen()).size).toBeGreaterThan(1);

  provider.answer(json({ error: { message: "Bad field." } }, 400));
  await gateway.chat({ model: "steady/m" });
  await gateway.chat({ model: "steady/m" }, { "x-waybill-provider-key": "callers-own" });
  expect(keysSeen().slice(1)).toEqual(["callers-own"]);
});

test("a refused key is skipped at once, and then left alone", async () => {
  provider.answer(byKey({ [KEYS[0] as string]: INVALID, [KEYS[1] as string]: EMPTY }));
  for (const session of "abcdefgh")
    expect((await gateway.chat({ model: "refused/m" }, { "x-session-id": session })).status).toBe(200);
  const refused = keysSeen().filter((key) => key !== KEYS[2]);
  expect(refused.length).toBeGreaterThan(0);
  expect(refused).toEqual([...new Set(refused)]);
  const { data } = await gateway.adminJson<{ data: object[] }>("/providers/health");
  expect(data).toContainEqual(expect.objectContaining({ provider: "refused", status: "error" }));
});

test("when all are refused, a busy one is waited for, and broken ones are tried once", async () => {
  const busy = json({ error: { message: "Slow down." } }, 429, { "retry-after-ms": "5" });
  provider.answer(busy, INVALID, EMPTY, json(completion()));
  expect((await gateway.chat({ model: "busy/m" })).status).toBe(200);
  expect(keysSeen()[3]).toBe(keysSeen()[0]);

  provider.answer(json({ error: { message: `None of ${KEYS.join(" ")}` } }, 401));
  const { id, status } = await gateway.chat({ model: "dead/m" }, { "x-waybill-debug": "all" });
  expect([status, keysSeen().toSorted()]).toEqual([401, KEYS]);
  const record = JSON.stringify(await gateway.record(id));
  expect(record).toMatch(/"keysTried":\[\d,\d,\d\]/);
  expect(record).not.toContain("ring-words");
});

test("baseModel gives a deployment its price", async () => {
  const costOf = async (model: string): Promise<number> =>
    Number((await gateway.chat({ model })).headers.get("x-waybill-cost"));
  expect(await costOf("acme/prod")).toBeCloseTo((11 * 1.25 + 7 * 10) / 1e6, 9);
  expect(await costOf("acme/own")).toBeCloseTo(18 / 1e6, 9);
});

test.each([
  "/v1/v1/messages",
  "//v1/messages",
  "/v1//chat/completions",
  "/v1/chat/completions/",
  "/v1/chat/completions/chat/completions",
  "/v1/messages/v1/messages?beta=true",
])("%s is served, and needs a key", async (path) => {
  const body = helloTo("acme/large", "anthropic");
  expect((await gateway.post(path, body)).status).toBe(200);
  expect((await gateway.post(path, body, { authorization: "" })).status).toBe(401);
});

test("a path that cannot be mended names the base URL, and a hang-up on a mended one reaches the provider", async () => {
  for (const path of ["/chat/completions", "/v1/api/chat/completions"])
    expect((await answered(await gateway.post(path, {}))).json.error.message).toContain("base URL");
  provider.answer(stream(frame(chunk({ content: "Hi" })), NEVER));
  const hangUp = new AbortController();
  await gateway.post("/v1/v1/chat/completions", { ...helloTo("acme/large", "chat"), stream: true }, {}, hangUp.signal);
  hangUp.abort();
  await expect.poll(() => provider.last.wasCancelled, { timeout: 20_000 }).toBe(true);
});

test("a provider's baseUrl is mended, or the error names it", async () => {
  await gateway.chat({ model: "pasted/m" });
  expect(provider.last.url).toBe("/v1/chat/completions");
  expect(mendBaseUrl("https://api.groq.com/", PRESETS.groq)).toBe("https://api.groq.com/openai/v1");
  expect(mendBaseUrl("https://a.example/v1/messages?x=1", undefined)).toBe("https://a.example/v1?x=1");
  for (const script of [json({ error: { message: "Not found" } }, 404), json("<html>Welcome</html>")]) {
    provider.answer(script);
    expect((await gateway.chat({ model: "short/m" })).json.error.message).toContain("providers.short.baseUrl");
  }
});

test.each([
  [`Bearer "${GATEWAY_KEY}"`, "in quotes"],
  [`Bearer Bearer ${GATEWAY_KEY}`, '"Bearer" too many'],
  ["Bearer $GATEWAY_API_KEY", "not filled in"],
  [GATEWAY_KEY, 'does not begin with "Bearer "'],
])("the 401 for %s says what is wrong", async (authorization, fault) => {
  const { status, json: body } = await gateway.chat({}, { authorization });
  expect([status, body.error.message]).toEqual([401, expect.stringContaining(fault)]);
  expect(body.error.message).not.toContain(GATEWAY_KEY);
});

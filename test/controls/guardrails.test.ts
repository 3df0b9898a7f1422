import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { PERSONAL_DATA_KINDS } from "../../src/config/guardrails.ts";
import { findToolSecrets } from "../../src/controls/guardrails/tool-secrets.ts";
import type { JsonObject } from "../../src/lib/json.ts";
import { maskPersonalData } from "../../src/records/personal-data/mask.ts";
import type { SystemMessage } from "../../src/records/types.ts";
import { expectSameStructure, jsonOf } from "../records/samples/documents.ts";
import { FORMS, readSamples } from "../records/samples/samples.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { answered, stageOf } from "../support/gateway.ts";

const having = (name: string, schema: JsonObject = { type: "string" }): JsonObject => ({
  type: "object",
  properties: { [name]: schema },
});
const toolsWith = (parameters: JsonObject, name = "login"): JsonObject => ({
  tools: [{ type: "function", function: { name, parameters } }],
});
const saying = (content: unknown): JsonObject => ({ messages: [{ role: "user", content }] });

describe("tool schemas", () => {
  const node = { properties: { next: { $ref: "#/$defs/a~1b" }, root: { $ref: "#" }, clientSecret: {} } };

  test.each<[JsonObject, string[]]>([
    [having("auth", having("apiKey")), ["auth.apiKey"]],
    [having("list", { items: having("password") }), ["list[].password"]],
    [{ $ref: "#auth", $defs: { a: { $anchor: "auth", ...having("password") } } }, ["password"]],
    [having("pair", { prefixItems: [{}, having("token")] }), ["pair[].token"]],
    [{ anyOf: [{ oneOf: [{ allOf: [having("access_token")] }] }] }, ["access_token"]],
    [having("hosts", { additionalProperties: having("privateKey") }), ["hosts.*.privateKey"]],
    [
      { ...having("head", { $ref: "#/$defs/a~1b" }), $defs: { "a/b": node, unused: having("password") } },
      ["head.clientSecret"],
    ],
    [
      {
        properties: {
          max_tokens: {},
          foreignKey: { $ref: "https://example.com/x" },
          tokenizer: { $ref: "#/nowhere/%" },
        },
      },
      [],
    ],
  ])("%j has %j", (schema, paths) => {
    expect(findToolSecrets(toolsWith(schema)).map((finding) => finding.path)).toEqual(paths);
  });

  test("a parameter is flagged if it takes a secret, and not if it only speaks of one", () => {
    const secret = ["pwd", "passcode", "db_pass", "bearerToken", "credentials", "secretAccessKey"];
    const others = [
      "continuationToken",
      "page_token",
      "api_key_id",
      "secret_name",
      "passwordLength",
      "key",
      "sellToken",
    ];
    const properties = {
      ...Object.fromEntries([...secret, ...others].map((name) => [name, { type: "string" }])),
      secret: { type: "boolean" },
      authorization: { enum: ["none", "oauth"] },
    };
    expect(findToolSecrets(toolsWith({ properties })).map((finding) => finding.path)).toEqual(secret);
  });

  test("any JSON at all can be scanned", async () => {
    const keyword = fc.constantFrom(
      "properties",
      "items",
      "anyOf",
      "$ref",
      "additionalProperties",
      "password",
      "tools",
    );
    const { value } = fc.letrec((self) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.jsonValue({ maxDepth: 1 }),
        fc.constantFrom("#", "#/items", "#/$ref/0"),
        fc.array(self("value")),
        fc.dictionary(keyword, self("value")),
      ),
    }));
    await fc.assert(
      fc.property(value, (schema) =>
        findToolSecrets(toolsWith(schema as JsonObject)).every(({ path }) => path.includes("password")),
      ),
    );
  });

  test("by default a finding is noted in each record, and warned of once", async () => {
    const { gateway } = await ownGateway();
    await gateway.chat(toolsWith(having("password")));
    const anthropic = {
      model: "acme/large",
      ...saying("Hi"),
      tools: [{ name: "login", parameters: {}, input_schema: having("password") }],
    };
    const record = await gateway.record((await answered(await gateway.post("/v1/messages", anthropic))).id);
    expect([record.success, stageOf(record, "guardrails")?.data]).toEqual([
      true,
      { toolSecrets: [{ tool: "login", path: "password" }] },
    ]);
    await gateway.flush();
    expect(
      (await gateway.lines<SystemMessage>("system")).filter((message) => message.operation === "guardrails"),
    ).toHaveLength(1);
  });

  test.each([
    ["block", 400, "failed"],
    ["ignore", 200, undefined],
  ] as const)("%s answers %i", async (toolSecrets, status, stageStatus) => {
    const { gateway } = await ownGateway({ guardrails: { toolSecrets } });
    const record = await gateway.record((await gateway.chat(toolsWith(having("password")))).id);
    expect([record.status, stageOf(record, "guardrails")?.status]).toEqual([status, stageStatus]);
  });
});

describe("personal data", () => {
  const mask = (text: string): string => maskPersonalData({ input: text }, PERSONAL_DATA_KINDS).body.input as string;
  const samples = readSamples("personal-data");
  const KINDS: Record<string, string> = { "E-mail addresses": "EMAIL", Cards: "CARD", Phones: "PHONE", IBANs: "IBAN" };

  test.each(["message", "tool arguments", "numbered lines"])(
    "is masked, and nothing else is, in the form: %s",
    (name) => {
      const form = FORMS[name] as (text: string) => string;
      const expected = samples.map(({ group, text, secrets }) =>
        form(secrets.reduce((masked, secret) => masked.replace(secret, `[${KINDS[group]}]`), text)),
      );
      expect(samples.map(({ text }) => mask(form(text)))).toEqual(expected);
    },
  );

  test.each([
    ['{"card":4111111111111111, "n": 1.0}', '{"card":"[CARD]", "n": 1.0}'],
    ['1\t{\n2\t"card": 4111111111111111\n', '1\t{\n2\t"card": "[CARD]"\n'],
    ['{"a@example.com":1,"b@example.com":2}', '{"[EMAIL]":1,"[EMAIL] 2":2}'],
    ['{"a":"\\n+14155550132\\nbob\\u0040example.com"}', '{"a":"\\n[PHONE]\\n[EMAIL]"}'],
    ["+4111111111111111\n-4111111111111111\n+@app.route", "+[CARD]\n-[CARD]\n+@app.route"],
    ["4111111111111111\n".repeat(100), "[CARD]\n".repeat(100)],
  ])("%j is masked", (text, masked) => expect(mask(text)).toBe(masked));

  test("the digits of an IBAN are no card, even where IBANs are let through", () => {
    const body = { input: "AT61 1904 3002 3457 3201 and DE20 4111 1111 1111 1111 00" };
    expect(maskPersonalData(body, ["card", "phone"]).body).toBe(body);
  });

  test("media and signed fields are known by their place, in every protocol", () => {
    const [url, digits] = ["https://cdn.test/ann@example.com/logo@2x.png", "4111111111111111"];
    const content = [
      { type: "image_url", image_url: { url } },
      { type: "input_file", file_url: url, file_data: digits },
      { type: "image", source: { type: "url", url } },
      { type: "document", source: { type: "base64", data: digits } },
      { type: "thinking", thinking: "ann@example.com", signature: digits },
      { type: "redacted_thinking", data: digits },
      { type: "reasoning", encrypted_content: digits },
    ];
    const body = saying(content);
    expect(maskPersonalData(body, PERSONAL_DATA_KINDS).body).toBe(body);
    const call = {
      type: "tool_use",
      input: { type: "base64", id: "bob@example.com", "ann@example.com": Number(digits) },
    };
    expect(maskPersonalData(saying([call]), PERSONAL_DATA_KINDS).body).toEqual(
      saying([{ ...call, input: { type: "base64", id: "[EMAIL]", "[EMAIL]": "[CARD]" } }]),
    );
  });

  test("masking never changes the structure of JSON", async () => {
    const documents = jsonOf(
      samples.map((sample) => sample.text),
      ["card", "phone", "a@example.com", "b@example.com"],
    );
    await fc.assert(
      fc.property(documents, fc.constantFrom(0, 2), (document, indent) =>
        expectSameStructure(JSON.parse(mask(JSON.stringify(document, null, indent))), document),
      ),
      { numRuns: 500 },
    );
  });

  test("numbered placeholders keep people apart, hold from turn to turn, and are the record's too", async () => {
    const { gateway, provider } = await ownGateway({
      guardrails: { personalData: { action: "mask", numbered: true } },
    });
    const send = async (...texts: string[]): Promise<string[]> => {
      const messages = texts.map((content) => ({ role: "user", content }));
      const { request } = await gateway.record((await gateway.chat({ messages, user: "bob@example.com" })).id);
      const sent = provider.last.body as { messages: { content: string }[]; user: string };
      expect(request.body).toMatchObject({ messages: sent.messages, user: sent.user });
      return [...sent.messages.map((message) => message.content), sent.user];
    };
    const [ann, bob, user] = await send("ann@example.com", "bob@example.com");
    expect([ann, bob]).toEqual(Array(2).fill(expect.stringMatching(/^\[EMAIL_\d+\]$/)));
    expect([ann === bob, user]).toEqual([false, bob]);
    // The first message has been dropped from the history.
    const [first, second, phone, samePhone] = await send(
      "bob@example.com",
      "Ann@Example.com",
      "415 555 0132",
      "+14155550132",
    );
    expect([first, second, samePhone]).toEqual([bob, ann, phone]);
    expect(phone).toMatch(/^\[PHONE_\d+\]$/);
  });

  test.each(["a@", "a.", "4", "4242 ", "+1 "])("a million characters of %j are scanned", (unit) => {
    expect(mask(`a@example.com, ${unit.repeat(1_000_000 / unit.length)}`)).toMatch(/^\[EMAIL\]/);
  });

  test("is masked before it reaches the provider or the record, and tool arguments stay JSON", async () => {
    const { gateway, provider } = await ownGateway({
      guardrails: { personalData: { action: "mask", kinds: ["email", "card"] } },
    });
    const call = {
      id: "a@example.com",
      function: { name: "pay", arguments: '{"card":4242424242424242,"to":{"mail_id":"ann@example.com"}}' },
    };
    const messages = [
      { role: "user", content: [{ type: "text", text: "ann@example.com, 415-555-0132" }] },
      { role: "assistant", tool_calls: [call] },
    ];
    const record = await gateway.record((await gateway.chat({ messages }, { "x-waybill-debug": "true" })).id);
    expect(provider.last.body.messages).toMatchObject([
      { content: [{ text: "[EMAIL], 415-555-0132" }] },
      { tool_calls: [{ id: call.id, function: { arguments: '{"card":"[CARD]","to":{"mail_id":"[EMAIL]"}}' } }] },
    ]);
    expect(JSON.stringify(record)).not.toMatch(/ann@|4242424242/);
    expect(stageOf(record, "guardrails")?.data).toEqual({ personalData: { email: 2, card: 1 } });
  });

  test("can block the call instead, and is in no record even if the call is refused sooner", async () => {
    const { gateway, provider } = await ownGateway({ guardrails: { personalData: { action: "block" } } });
    const { status, json } = await gateway.chat(saying("ann@example.com"));
    expect([status, json.error.message, provider.received]).toEqual([400, expect.stringContaining("(email)"), []]);
    await gateway.chat({ ...saying("ann@example.com"), stream: "yes" });
    await gateway.flush();
    expect(await gateway.stored()).not.toContain("ann@");
  });
});

describe("hooks", () => {
  const { gateway, provider } = sharedGateway({}, { entry: "faulty" });
  const tagged = (tag: string): Record<string, string> => ({ "x-waybill-tags": tag, "x-waybill-debug": "middleware" });

  test.each([
    ["block-request", 400, "Not on my watch.", "guardrails"],
    ["throw", 500, "The onRequest hook failed: The hook is broken", "guardrails"],
    ["ruin-request", 400, "model: ", "guardrails"],
    ["block-answer", 400, "Not for your eyes.", "response_guardrails"],
  ])("%s ends the call", async (tag, status, message, failedStage) => {
    const { id, json } = await gateway.chat({}, tagged(tag));
    expect(json.error.message).toContain(message);
    expect(await gateway.record(id)).toMatchObject({ status, failedStage });
    expect(provider.received).toHaveLength(tag === "block-answer" ? 1 : 0);
  });

  test("can change the request and the answer, and the record shows how", async () => {
    const { id, json } = await gateway.chat({}, tagged("edit-request,edit-answer"));
    expect([provider.last.body, json]).toMatchObject([{ model: "chosen", temperature: 0 }, { checked: true }]);
    const { request, debugInfo } = await gateway.record(id);
    expect(request.body.model).toBe("acme/large");
    expect(debugInfo?.middleware).toContainEqual({
      stage: "onRequest",
      before: { model: "acme/large" },
      after: { model: "acme/chosen", temperature: 0 },
    });
  });

  test("a blocked stream ends in an error, and so does its replay", async () => {
    const { id, events } = await gateway.chat({ stream: true }, tagged("block-answer"));
    expect([events.includes("[DONE]"), events.at(-1)]).toEqual([false, expect.stringContaining("blocked_by_hook")]);
    const again = await gateway.admin(`/requests/${id}/replay`, { method: "POST", body: '{"mode":"recorded"}' });
    expect(await again.json()).toMatchObject({ error: { code: "blocked_by_hook" } });
  });

  test("a callback decides on each tool secret", async () => {
    const statuses = await Promise.all(
      ["vault", "login"].map(async (name) => (await gateway.chat(toolsWith(having("password"), name))).status),
    );
    expect(statuses).toEqual([200, 400]);
  });
});

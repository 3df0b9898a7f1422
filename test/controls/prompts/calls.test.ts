import * as fc from "fast-check";
import type OpenAI from "openai";
import { beforeAll, expect, test } from "vitest";
import { render } from "../../../src/controls/prompts/template.ts";
import type { JsonObject } from "../../../src/lib/json.ts";
import { sharedGateway } from "../../support/fixture.ts";
import { answered } from "../../support/gateway.ts";
import { SUPPORT, savePrompt } from "./support.ts";

const { gateway, provider } = sharedGateway((url) => ({
  providers: { native: { protocol: "openai-responses", baseUrl: `${url}/v1` } },
  prices: { "acme/large": { input: 1000, output: 0 } },
  cache: { byDefault: false },
  guardrails: { personalData: { action: "mask" } },
}));
const support = (question: string): JsonObject => ({ name: "support", variables: { company: "Acme", question } });
const rendered = (question: string): JsonObject[] => [
  { role: "system", content: "You work for Acme." },
  { role: "user", content: `${question} Sign as Acme.` },
];

beforeAll(async () => {
  await savePrompt(gateway, "support", SUPPORT);
  await savePrompt(gateway, "support", "Draft: {{question}}", { labels: ["staging"] });
  await savePrompt(gateway, "repeats", "{{constructor}}".repeat(5000));
});

test("the SDK streams a call whose messages follow the template's, and the field stays behind", async () => {
  const messages: OpenAI.ChatCompletionMessageParam[] = [{ role: "user", content: "And quickly." }];
  const stream = gateway
    .openai()
    .chat.completions.stream({ model: "acme/large", messages, ...{ prompt: support("Why?") } });
  expect(await stream.finalContent()).toBe("Hi there");
  expect(provider.last.body.messages).toEqual([...rendered("Why?"), ...messages]);
  expect(provider.last.body).not.toHaveProperty("prompt");
});

test("a version or a label can be chosen, and long integers survive", async () => {
  for (const choice of ['"version":2', '"label":"staging"', '"label":"latest"']) {
    const prompt = `{"name":"support",${choice},"variables":{"question":[9007199254740993,false]}}`;
    await answered(
      await gateway.post("/v1/chat/completions", `{"model":"acme/large","seed":9007199254740995,"prompt":${prompt}}`),
    );
    expect(provider.last.body.messages).toEqual([{ role: "user", content: "Draft: [9007199254740993,false]" }]);
    expect(provider.last.text).toContain('"seed":9007199254740995');
  }
  expect(provider.received).toHaveLength(3);
});

test("guardrails, the record and a replay have the rendered messages", async () => {
  await savePrompt(gateway, "letter", "Write to {{to}}.");
  const { id } = await gateway.chat({
    messages: undefined,
    prompt: { name: "letter", variables: { to: "ann@example.com" } },
  });
  const messages = [{ role: "user", content: "Write to [EMAIL]." }];
  expect(provider.last.body.messages).toEqual(messages);
  const record = await gateway.record(id);
  expect(record).toMatchObject({ prompt: { name: "letter", version: 1 }, preview: "Write to [EMAIL].\nHi there" });
  expect(record.request.body).toEqual({ model: "acme/large", messages });

  await savePrompt(gateway, "letter", "Something else");
  await answered(await gateway.admin(`/requests/${id}/replay`, { method: "POST" }));
  expect(provider.received.map(({ body }) => body.messages)).toEqual([messages, messages]);
  await gateway.flush();
  expect(await (await gateway.admin("/export?stream=pipeline&format=csv")).text()).toContain('"letter",1');
});

test("the cache and budgets go by the rendered messages", async () => {
  const cached = async (): Promise<string | null> =>
    (await gateway.chat({ prompt: { name: "fixed" } }, { "x-waybill-cache": "true" })).headers.get("x-waybill-cache");
  await savePrompt(gateway, "fixed", "Short");
  expect([await cached(), await cached()]).toEqual(["miss", "hit"]);
  await savePrompt(gateway, "fixed", "Long ".repeat(4000));
  expect(await cached()).toBe("miss");

  const key = await gateway.issueKey({ name: "thrifty", budget: { usd: 1 } });
  const statusOf = async (version: number): Promise<number> =>
    (await gateway.chat({ max_tokens: 5, prompt: { name: "fixed", version } }, key)).status;
  expect([await statusOf(2), await statusOf(1)]).toEqual([402, 200]);
});

test("every missing variable is named, and the failure's record has the prompt", async () => {
  const { id, status, json } = await gateway.chat({ prompt: { name: "support", variables: { company: null } } });
  expect([status, json.error.code, provider.received]).toEqual([400, "missing_variables", []]);
  expect(json.error.message).toBe('Prompt "support" (version 1) needs a value for: company, question.');
  expect(await gateway.record(id)).toMatchObject({
    prompt: { name: "support", version: 1 },
    failedStage: "validation",
  });
});

test.each<[number, string, JsonObject]>([
  [400, "prompt", { prompt: "support" }],
  [400, "prompt.name", { prompt: {} }],
  [400, "prompt.version", { prompt: { name: "support", version: "1" } }],
  [400, "prompt.label", { prompt: { name: "support", version: 1, label: "staging" } }],
  [400, "prompt.vars", { prompt: { name: "support", vars: {} } }],
  [400, "prompt.variables", { prompt: { name: "support", variables: [] } }],
  [400, "prompt.variables", { prompt: { name: "repeats" } }],
  [400, "messages[0].role", { prompt: support("Why?"), messages: [{}] }],
  [404, "prompt", { prompt: { name: "support", version: 3 } }],
  [413, "prompt.variables", { prompt: { name: "repeats", variables: { constructor: "x".repeat(1000) } } }],
])("%i names %s (%#)", async (expected, param, body) => {
  const { status, json } = await gateway.chat(body);
  expect([status, json.error.param, provider.received]).toEqual([expected, param, []]);
});

test("a null prompt is none, and the Responses API keeps its own field", async () => {
  const { id } = await gateway.chat({ prompt: null });
  expect(provider.last.body).not.toHaveProperty("prompt");
  expect(await gateway.record(id)).toMatchObject({ success: true, prompt: null });

  const prompt = { id: "pmpt_1", variables: { city: "Oslo" } };
  await answered(await gateway.post("/v1/responses", { model: "native/large", input: "Hello", prompt }));
  expect(provider.last.body.prompt).toEqual(prompt);
});

test("a value is put in once and exactly, whatever it holds", async () => {
  const template = '{{a}}|{"k":{{ größe }}}|{{not one}}';
  const prompt = await savePrompt(gateway, "exact", template);
  const value = fc.string({ unit: fc.constantFrom("{{a}}", "{{größe}}", "{{", "}}", "a", "$&", "$1", "\\", "\n") });
  await fc.assert(
    fc.property(value, value, (a, größe) => {
      expect(render(prompt, { a, größe }, "variables")[0]?.content).toBe(`${a}|{"k":${größe}}|{{not one}}`);
    }),
  );
});

import { beforeAll, expect, test } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { json } from "../../support/provider.ts";

const { gateway, provider } = sharedGateway((url) => ({
  providers: {
    claude: { protocol: "anthropic", baseUrl: `${url}/v1` },
    items: { protocol: "openai-responses", baseUrl: `${url}/v1` },
  },
}));
const prompt = { name: "support", variables: { company: "Acme" } };
const OPENING = { role: "user", content: "I am at Acme." };
const HELLO = { role: "user", content: "Hello" };

beforeAll(async () => {
  const template = [
    { role: "system", content: "Answer for {{company}}." },
    { role: "user", content: "I am at {{company}}." },
  ];
  await gateway.adminJson("/prompts", {
    method: "POST",
    body: JSON.stringify({ name: "support", template, labels: ["production"] }),
  });
});

async function sent(path: string, body: object): Promise<unknown> {
  provider.answer(json({ error: { message: "Seen." } }, 400));
  await (await gateway.post(path, body)).text();
  return provider.last.body;
}

test("Messages gets the template's instructions in system, and its turns first", async () => {
  const body = { model: "claude/m", max_tokens: 9, prompt, system: "Be brief.", messages: [HELLO] };
  const system = ["Answer for Acme.", "Be brief."].map((text) => ({ type: "text", text }));
  expect(await sent("/v1/messages", body)).toEqual({ model: "m", max_tokens: 9, system, messages: [OPENING, HELLO] });
  expect((await gateway.post("/v1/messages", { ...body, prompt: { name: "nothing" } })).status).toBe(404);
});

test("Responses renders a prompt that has a name, and leaves one with an id to the provider", async () => {
  expect(await sent("/v1/responses", { model: "items/m", prompt, instructions: "Be brief.", input: "Hello" })).toEqual({
    model: "m",
    instructions: "Answer for Acme.\n\nBe brief.",
    input: [OPENING, HELLO],
  });
  const own = { id: "pmpt_1" };
  expect(await sent("/v1/responses", { model: "items/m", prompt: own, input: "Hi" })).toMatchObject({ prompt: own });
});

test("a prompt is rendered on Gemini's routes", async () => {
  const response = await gateway.post("/v1beta/models/acme/large:generateContent", {
    prompt,
    contents: [{ role: "user", parts: [{ text: "Briefly." }] }],
  });
  expect(response.status).toBe(200);
  expect(JSON.stringify(provider.last.body.messages)).toMatch(/system.*Answer for Acme.*I am at Acme.*Briefly/);
});

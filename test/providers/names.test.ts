import { describe, expect, test } from "vitest";
import type { GatewayConfig } from "../../src/config/schema.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { answered, type TestGateway } from "../support/gateway.ts";
import { PROVIDER_KEY } from "../support/provider.ts";

/** Providers with these presets, all of them the scripted one, and speaking its protocol. */
function scripted(url: string, presets: Record<string, string>): GatewayConfig["providers"] {
  const settings = { protocol: "openai", baseUrl: `${url}/v1`, apiKey: PROVIDER_KEY };
  return Object.fromEntries(Object.entries(presets).map(([name, preset]) => [name, { ...settings, preset }]));
}

/** The target that a name reaches, or else the error's code. */
async function outcomeOf(gateway: TestGateway, model: string, headers = {}): Promise<string | null> {
  const { id, status, json } = await gateway.chat({ model }, headers);
  if (status !== 200) return json.error.code;
  const record = await gateway.record(id);
  return `${record.provider}/${record.model}`;
}

describe("with several makers", () => {
  const { gateway, provider } = sharedGateway((url) => ({
    providers: {
      ...scripted(url, { openai: "openai", azure: "azure", anthropic: "anthropic", us: "xai", eu: "xai" }),
      local: { baseUrl: `${url}/v1`, models: ["meta/llama-4", "gpt-5.5"] },
      relay: { baseUrl: `${url}/v1`, protocol: "anthropic" },
      mistral: { baseUrl: `${url}/v1` },
    },
    models: {
      fast: "acme/small",
      "claude-haiku-*": "acme/small",
      "claude-haiku-3*": "acme/tiny",
      "claude-haiku-9": "acme/large",
      "smart-*": "acme/large",
      "old-*": "azure/*-legacy",
      "*-tuned": "acme/tuned",
      "local/big-*": "acme/*",
      opus: "relay/haiku",
    },
  }));

  test.each([
    ["gpt-5.5", "openai/gpt-5.5"],
    ["o3", "openai/o3"],
    ["ft:gpt-4.1:acme::a1", "openai/ft:gpt-4.1:acme::a1"],
    ["claude-sonnet-4-5", "anthropic/claude-sonnet-4-5"],
    ["meta/llama-4", "local/meta/llama-4"],
    [" gpt-5.5\n", "openai/gpt-5.5"],
    ["acme/m ", "acme/m"],
    ["acme / m", "acme/m"],
    ["\u00a0fast\t", "acme/small"],
    ["claude-haiku-4-5", "acme/small"],
    ["claude-haiku-3-5", "acme/tiny"],
    ["claude-haiku-9", "acme/large"],
    ["old-$&gpt", "azure/$&gpt-legacy"],
    ["openai/my-tuned", "openai/my-tuned"],
    ["local/big-one", "acme/one"],
    ["old-日本", "model_not_found"],
    ["gpt-oss-120b", "model_not_found"],
  ])("%j reaches %s", async (model, expected) => {
    expect(await outcomeOf(gateway, model)).toBe(expected);
  });

  test("an ambiguous name lists the choices, and one whose maker is not live names the secret", async () => {
    const { status, json } = await gateway.chat({ model: "grok-4" });
    expect([status, json.error.code]).toEqual([400, "model_ambiguous"]);
    expect(json.error.message).toContain("us/grok-4, eu/grok-4");
    expect((await gateway.chat({ model: "mistral-large-latest" })).json.error.message).toContain("MISTRAL_API_KEY");
    expect(provider.received).toEqual([]);
  });

  test("a caller's own key reaches a maker that is not live", async () => {
    const headers = { "x-waybill-provider-key": "callers-own-key" };
    expect(await outcomeOf(gateway, "mistral-large-latest", headers)).toBe("mistral/mistral-large-latest");
  });

  test.each([
    [["openai/gpt-5.5"], ["gpt-5.5", " openai/gpt-5.5 "], ["gpt-5", "azure/gpt-5.5", "old-gpt-5.5", "fast"]],
    [["gpt-5*"], ["gpt-5.5", "openai/gpt-5.5"], ["azure/gpt-5.5", "o3", "gpt-4-tuned"]],
    [["fast"], ["fast", "fast "], ["acme/small", "claude-haiku-4-5"]],
    [["claude-haiku-*"], ["claude-haiku-4-5", "claude-haiku-9"], ["anthropic/claude-haiku-4-5", "acme/small"]],
    [["claude-haiku-4-5"], ["claude-haiku-4-5"], ["claude-haiku-4-6"]],
    [["*-mini"], ["gpt-5-mini", "acme/x-mini"], ["smart-mini"]],
    [["azure/*"], ["old-gpt"], ["gpt-5.5", "smart-one"]],
  ])("a key for %j may use %j but not %j", async (models, allowed, refused) => {
    const key = await gateway.issueKey({ name: crypto.randomUUID(), models });
    for (const model of allowed) expect([model, (await gateway.chat({ model }, key)).status]).toEqual([model, 200]);
    for (const model of refused) expect([model, (await gateway.chat({ model }, key)).status]).toEqual([model, 403]);
  });

  test("a key's list holds for the other models that a request names", async () => {
    const key = await gateway.issueKey({ name: "narrow", models: ["relay/sonnet", "relay/haiku", "opus"] });
    const wide = await gateway.issueKey({ name: "wide", models: ["relay/*"] });
    const isSent = async (extra: object, headers = key): Promise<boolean> => {
      provider.answer((response) => response.writeHead(400).end());
      const body = { model: "relay/sonnet", max_tokens: 9, messages: [{ role: "user", content: "Hi" }], ...extra };
      const { status } = await answered(await gateway.post("/v1/messages", body, headers));
      expect(status).toBe(provider.received.length > 0 ? 400 : 403);
      return status === 400;
    };
    expect(await isSent({ fallbacks: [{ model: "haiku" }] })).toBe(true);
    expect(await isSent({ fallbacks: null })).toBe(true);
    expect(await isSent({ fallbacks: "default" }, wide)).toBe(true);
    expect(await isSent({ fallbacks: "default" })).toBe(false);
    // The key has an alias of this name, but the provider would run its own model.
    expect(await isSent({ fallbacks: [{ model: "haiku" }, { model: "opus" }] })).toBe(false);
    expect(await isSent({ tools: [{ type: "advisor_20260301", name: "advisor", model: "opus" }] })).toBe(false);
  });

  test("the list of models has no wildcards, and a bare name can be looked up", async () => {
    const { models } = gateway.openai();
    provider.answer((response) => response.end(JSON.stringify({ data: [{ id: "gpt-5.5" }] })));
    expect((await models.list()).data.filter(({ id }) => id.includes("*"))).toEqual([]);
    expect(await models.retrieve("gpt-5.5")).toMatchObject({ id: "gpt-5.5", owned_by: "openai" });
  });
});

test("defaultProvider settles a tie and takes the rest, but not what another makes", async () => {
  const { gateway } = await ownGateway((url) => ({
    defaultProvider: "eu",
    providers: scripted(url, { us: "xai", eu: "xai", openai: "openai", openrouter: "openrouter" }),
  }));
  const names = ["grok-4", "gpt-5.5", "claude-opus-5", "org/model", "acme/large"];
  expect(await Promise.all(names.map((name) => outcomeOf(gateway, name)))).toEqual([
    ...["eu/grok-4", "openai/gpt-5.5", "eu/claude-opus-5", "eu/org/model", "acme/large"],
  ]);
  await gateway.restart({ config: { defaultProvider: "nobody" } });
  expect((await gateway.chat()).json.error.message).toContain('defaultProvider: There is no provider "nobody"');
});

test("a reseller gets the name in its own spelling", async () => {
  const { gateway } = await ownGateway((url) => ({
    providers: scripted(url, { openrouter: "openrouter", azure: "azure" }),
  }));
  expect(await outcomeOf(gateway, "claude-sonnet-4-5-20250929")).toBe("openrouter/anthropic/claude-sonnet-4.5");
  expect(await outcomeOf(gateway, "gpt-5.5")).toBe("model_ambiguous");
});

import Anthropic from "@anthropic-ai/sdk";
import { describe, expect, test } from "vitest";
import { asObjects } from "../../src/lib/json.ts";
import { PLACEHOLDER_SIGNATURE } from "../../src/protocols/gemini/upstream/signatures.ts";
import { CLIENTS, INBOUND, type Inbound, type Seen } from "../support/clients.ts";
import { sharedGateway } from "../support/fixture.ts";
import { GATEWAY_KEY } from "../support/gateway.ts";
import { json, type Script } from "../support/provider.ts";
import { strictAnthropic, THOUGHT } from "../support/strict-anthropic.ts";
import { strictChat } from "../support/strict-chat.ts";
import { GEMINI_SIGNATURE, strictGemini } from "../support/strict-gemini.ts";
import { ENCRYPTED_REASONING, strictResponses } from "../support/strict-responses.ts";

const { gateway, provider } = sharedGateway((url) => {
  const local = { baseUrl: `${url}/v1`, apiKey: "matrix-key" };
  return {
    providers: {
      anthropic: local,
      gemini: local,
      deepseek: local,
      groq: local,
      mistral: local,
      openai: { ...local, protocol: "openai-responses" },
    },
  };
});

/** Each model, its provider, and what that provider has to get back on the second turn. */
const UPSTREAMS: [model: string, script: Script, proof: string][] = [
  ["anthropic/claude-sonnet-4-5", strictAnthropic, THOUGHT.signature],
  ["anthropic/claude-opus-5-5", strictAnthropic, THOUGHT.signature],
  ["gemini/gemini-3-flash-preview", strictGemini, GEMINI_SIGNATURE],
  ["openai/gpt-5", strictResponses, ENCRYPTED_REASONING],
  ["deepseek/deepseek-v4-pro", strictChat("deepseek"), "Checking the weather."],
  ["groq/some-model", strictChat("groq"), "Checking the weather."],
  ["mistral/mistral-large", strictChat("mistral"), "Sunny"],
];
const schema = { type: "object", properties: { city: { type: "string" } }, required: ["city"] };

function requestOf(inbound: Inbound, model: string, later: unknown[]): object {
  const messages = [{ role: "user", content: "Weather in Oslo and Lima?" }, ...later];
  return {
    chat: {
      model,
      messages,
      reasoning_effort: "low",
      tools: [{ type: "function", function: { name: "weather", parameters: schema } }],
    },
    anthropic: {
      model,
      messages,
      max_tokens: 4096,
      thinking: model.includes("opus-5") ? { type: "adaptive" } : { type: "enabled", budget_tokens: 2048 },
      tools: [{ name: "weather", input_schema: schema }],
    },
    responses: {
      model,
      input: messages,
      store: false,
      include: ["reasoning.encrypted_content"],
      reasoning: { effort: "low", summary: "auto" },
      tools: [{ type: "function", name: "weather", parameters: schema }],
    },
    gemini: {
      model,
      contents: [{ role: "user", parts: [{ text: "Weather in Oslo and Lima?" }] }, ...later],
      generationConfig: { thinkingConfig: { includeThoughts: true, thinkingBudget: 2048 } },
      tools: [{ functionDeclarations: [{ name: "weather", parametersJsonSchema: schema }] }],
    },
  }[inbound];
}

function resultsOf(inbound: Inbound, { calls }: Seen): unknown[] {
  return {
    chat: calls.map(({ id }) => ({ role: "tool", tool_call_id: id, content: "Sunny" })),
    anthropic: [
      { role: "user", content: calls.map(({ id }) => ({ type: "tool_result", tool_use_id: id, content: "Sunny" })) },
    ],
    responses: calls.map(({ id }) => ({ type: "function_call_output", call_id: id, output: "Sunny" })),
    gemini: [
      {
        role: "user",
        parts: calls.map(({ id, name }) => ({ functionResponse: { id, name, response: { output: "Sunny" } } })),
      },
    ],
  }[inbound];
}

/** The history as a client keeps it that knows nothing of reasoning. */
function withoutReasoning(inbound: Inbound, history: unknown[]): unknown[] {
  const items = asObjects(history);
  return {
    chat: items.map(({ role, content, tool_calls }) => ({ role, content, tool_calls })),
    anthropic: items.map(({ role, content }) => ({
      role,
      content: asObjects(content).filter(({ type }) => type === "tool_use"),
    })),
    responses: items.filter(({ type }) => type === "function_call").map(({ id: _id, ...call }) => call),
    // Gemini would refuse a bare call, so its clients put this in place of a signature.
    gemini: [
      {
        role: "model",
        parts: items
          .flatMap(({ parts }) => asObjects(parts))
          .flatMap(({ functionCall }) =>
            functionCall ? { functionCall, thoughtSignature: PLACEHOLDER_SIGNATURE } : [],
          ),
      },
    ],
  }[inbound];
}

describe.each(INBOUND)("a %s caller", (inbound) => {
  async function turn(
    [model, script]: (typeof UPSTREAMS)[number],
    stream: boolean,
    later: unknown[] = [],
  ): Promise<Seen> {
    provider.answer(script);
    // The SDKs' helpers add fields of their own to what they return, which a provider never sent.
    const sent = JSON.parse(JSON.stringify(later, (name, value) => (name.startsWith("parsed") ? undefined : value)));
    return CLIENTS[inbound]({ url: gateway.url, stream, body: requestOf(inbound, model, sent) });
  }

  describe.each(UPSTREAMS.map((upstream) => [upstream[0], upstream] as const))("with %s", (_model, upstream) => {
    test.each([false, true])(
      "finishes a tool loop with thinking (stream: %s), with or without its reasoning",
      async (stream) => {
        const first = await turn(upstream, stream);
        expect(first.calls).toMatchObject(["Oslo", "Lima"].map((city) => ({ name: "weather", arguments: { city } })));
        const results = resultsOf(inbound, first);
        expect((await turn(upstream, stream, [...first.history, ...results])).text).toBe("Done.");
        expect(provider.last.text).toContain(upstream[2]);
        expect((await turn(upstream, stream, [...withoutReasoning(inbound, first.history), ...results])).text).toBe(
          "Done.",
        );
      },
    );

    test("can take its history to every other provider", async () => {
      const first = await turn(upstream, true);
      for (const other of UPSTREAMS) {
        expect((await turn(other, true, [...first.history, ...resultsOf(inbound, first)])).text, other[0]).toBe(
          "Done.",
        );
      }
    });
  });
});

describe("the Anthropic SDK", () => {
  const client = (apiKey = GATEWAY_KEY): Anthropic => new Anthropic({ baseURL: gateway.url, apiKey, maxRetries: 0 });
  const messages = [{ role: "user" as const, content: "word ".repeat(80) }];

  test("gets Anthropic's own token count, which costs nothing", async () => {
    provider.answer(json({ input_tokens: 88 }));
    const { data, request_id } = await client()
      .messages.countTokens({ model: "anthropic/claude-sonnet-4-5", messages })
      .withResponse();
    expect([data, provider.last.url, provider.last.body]).toEqual([
      { input_tokens: 88 },
      "/v1/messages/count_tokens",
      { model: "claude-sonnet-4-5", messages },
    ]);
    expect(await gateway.record(request_id)).toMatchObject({
      operation: "countTokens",
      outcome: "success",
      usage: null,
      cost: null,
    });
  });

  test("gets an estimate, marked as one, for any other provider", async () => {
    expect(await client().messages.countTokens({ model: "acme/large", messages })).toEqual({
      input_tokens: 101,
      estimated: true,
    });
    expect(provider.received).toEqual([]);
  });

  test("lists models, and gets a refused key in its own error format", async () => {
    expect((await client().models.list()).data).toContainEqual(
      expect.objectContaining({ id: "mock/echo", type: "model" }),
    );
    const refused = client("wrong").messages.create({ model: "mock/echo", max_tokens: 1, messages });
    await expect(refused).rejects.toMatchObject({
      status: 401,
      error: { type: "error", error: { type: "authentication_error" } },
    });
  });
});

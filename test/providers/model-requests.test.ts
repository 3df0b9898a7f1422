// Every model of the AI SDK's catalogs, from each kind of caller: what is sent is judged by the catalog alone.
import { expect, test } from "vitest";
import { asArray, asObject, asObjects, type JsonObject } from "../../src/lib/json.ts";
import { sharedGateway } from "../support/fixture.ts";
import { json, type Received } from "../support/provider.ts";
import { LISTED, type Listed } from "./catalogs.ts";

const PRESETS = [...new Set(LISTED.map(({ preset }) => preset))];
const { gateway, provider } = sharedGateway((url) => ({
  providers: Object.fromEntries(PRESETS.map((name) => [name, { baseUrl: `${url}/v1`, apiKey: "env:ACME_KEY" }])),
  logging: { enabled: false },
}));

interface Ask {
  effort: string;
  tool: "forced" | "offered" | undefined;
}
const ASKS: Ask[] = [
  { effort: "max", tool: "offered" },
  { effort: "none", tool: "forced" },
  { effort: "minimal", tool: undefined },
];
const LIMIT = 500_000;
const messages = [{ role: "user", content: "Hello" }];
const parameters = { type: "object", properties: {} };

const CALLERS: Record<string, (ask: Ask) => JsonObject> = {
  "/v1/chat/completions": ({ effort, tool }) => ({
    messages: [{ role: "system", content: "Be brief." }, ...messages],
    reasoning_effort: effort,
    max_tokens: LIMIT,
    frequency_penalty: 0.5,
    tools: tool && [{ type: "function", function: { name: "f", parameters } }],
    tool_choice: tool === "forced" ? "required" : undefined,
  }),
  "/v1/responses": ({ effort, tool }) => ({
    input: messages,
    reasoning: { effort },
    max_output_tokens: LIMIT,
    tools: tool && [{ type: "function", name: "f", parameters }],
    tool_choice: tool === "forced" ? { type: "function", name: "f" } : undefined,
  }),
  "/v1/messages": ({ effort, tool }) => ({
    messages,
    thinking: { none: { type: "disabled" }, minimal: { type: "enabled", budget_tokens: 1024 } }[effort] ?? {
      type: "adaptive",
    },
    output_config: effort === "minimal" ? undefined : { effort: "max" },
    max_tokens: LIMIT,
    tools: tool && [{ name: "f", input_schema: parameters }],
    tool_choice: tool === "forced" ? { type: "tool", name: "f" } : undefined,
  }),
};

/** Each way in which a request breaks what the catalog says. */
function objectionsTo({ url, body }: Received, listed: Listed): string[] {
  const api = url.endsWith("/responses") ? "responses" : "chat";
  const config = asObject(body.generationConfig);
  const { thinkingLevel, thinkingBudget } = asObject(config.thinkingConfig);
  const type = asObject(body.thinking).type as string | undefined;
  const level = body.reasoning_effort ?? asObject(body.reasoning ?? body.output_config).effort ?? thinkingLevel;
  const effort = level === undefined ? undefined : String(level).toLowerCase();
  const isThinking = type ? type !== "disabled" : effort !== undefined && effort !== "none";
  const isOff = type === "disabled" || type === "between_tools";
  const isForced = ["any", "tool"].includes(String(asObject(body.tool_choice).type));
  const isSampled = (body.temperature ?? config.temperature) !== undefined;
  const { minBudget = 1, maxBudget = Infinity } = listed;

  const objections = {
    api: listed.apis?.includes(api) === false,
    effort: effort !== undefined && !listed.efforts?.includes(effort),
    "thinking type": type !== undefined && listed.thinkingTypes?.includes(type) === false,
    "effort without thinking": isOff && !listed.isOffAtAnyEffort && ["xhigh", "max"].includes(String(effort)),
    budget: typeof thinkingBudget === "number" && (thinkingBudget < minBudget || thinkingBudget > maxBudget),
    sampling: isSampled && (listed.sampling === "no" || (listed.sampling === "without-thinking" && isThinking)),
    "lost sampling": !isSampled && listed.sampling === "yes" && !isThinking,
    penalty: listed.penalties === false && config.frequencyPenalty !== undefined,
    "forced tool": isForced && (listed.forcedTools === false || type === "enabled"),
    "tools while thinking":
      api === "chat" && listed.chatToolsWithThinking === false && asArray(body.tools).length > 0 && effort !== "none",
    "system prompt": listed.systemInstruction === false && body.systemInstruction !== undefined,
    limit: Number(body.max_tokens) > (listed.maxOutputTokens ?? Infinity),
    max_tokens: listed.preset === "openai" && asArray(listed.efforts).length > 0 && body.max_tokens !== undefined,
    "no message": asObjects(body.messages ?? body.input ?? body.contents).length === 0,
  };
  return Object.entries(objections).flatMap(([name, isRaised]) => (isRaised ? name : []));
}

test.each(PRESETS.flatMap((preset) => Object.entries(CALLERS).map(([path, write]) => ({ preset, path, write }))))(
  "each $preset model gets a request that it takes from $path",
  async ({ preset, path, write }) => {
    const problems: string[] = [];
    for (const listed of LISTED.filter((candidate) => candidate.preset === preset)) {
      for (const ask of ASKS) {
        provider.answer(json({ error: { message: "Seen." } }, 400));
        const model = `${preset}/${listed.model}`;
        const answer = await (await gateway.post(path, { model, temperature: 0.5, ...write(ask) })).text();
        const objections = provider.last ? objectionsTo(provider.last, listed) : [answer];
        problems.push(...objections.map((objection) => `${model} at ${ask.effort}: ${objection}`));
      }
    }
    expect(problems).toEqual([]);
  },
);

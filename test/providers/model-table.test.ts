import { expect, test } from "vitest";
import type { Capabilities } from "../../src/config/capabilities.ts";
import { capabilitiesOf } from "../../src/providers/models/capabilities.ts";
import { PRESETS } from "../../src/providers/presets.ts";
import { LISTED, type Listed } from "./catalogs.ts";

function known(preset: string, model: string): Capabilities {
  return capabilitiesOf({ id: `${preset}/${model}`, model, provider: { preset: PRESETS[preset] } }, {}, true);
}

/** Where the table departs from a catalog on purpose, always by sending less than the catalog allows. */
const DEPARTURES: [models: RegExp, facts: (keyof Listed)[], reason: string][] = [
  [/^gpt-5\.[45]-(mini-|nano-)?2026/, ["chatToolsWithThinking"], "a snapshot is its model, which takes no such call"],
  [/^gpt-5\.[24]-pro-20/, ["apis"], "a snapshot is its model, which only Responses serves"],
  [/^claude-(opus-4-[012]|sonnet-4-[02])/, ["sampling"], "no Claude samples while it thinks"],
  [/^claude-3-haiku/, ["thinkingTypes"], "it is older than thinking"],
  [/^gemini-3-pro-preview$/, ["efforts", "penalties"], "Google documents low and high only"],
  [
    /^gemini-.*(latest|customtools|tts-preview|robotics.*)$|^(nano-banana|deep-research|aqa)/,
    ["penalties"],
    "like all since Gemini 2.5",
  ],
  [/^gemini-pro-latest$/, ["efforts"], "no Pro model has minimal"],
  [
    /^(gemini-2\.0|gemma-3|aqa)|-tts|2\.5-flash-image/,
    ["efforts", "maxBudget", "builtInToolsWithFunctions"],
    "no thinking",
  ],
];

/** The table's row in the catalogs' terms. */
function asListed(preset: string, row: Capabilities): Omit<Listed, "preset" | "model"> {
  const { api, thinking, thinksByDefault, efforts = [], thinkingBudget } = row;
  const canStop = thinking !== "no" && thinksByDefault !== "always";
  const noneIsALevel = preset !== "anthropic" && preset !== "gemini";
  const types = {
    adaptive: thinking === "effort",
    enabled: thinking === "budget" || thinkingBudget !== undefined,
    between_tools: row.thinksBetweenTools,
    disabled: canStop,
  };
  return {
    apis: api === "either" ? ["chat", "responses"] : [String(api)],
    efforts: canStop && noneIsALevel ? ["none", ...efforts] : efforts,
    thinkingTypes: Object.entries(types).flatMap(([type, isTaken]) => (isTaken ? type : [])),
    isOffAtAnyEffort: thinksByDefault !== "always" && row.maxEffortWithoutThinking === undefined,
    maxBudget: thinkingBudget?.max,
    sampling: row.sampling === "either" ? "without-thinking" : row.sampling,
    penalties: row.penalties !== false,
    forcedTools: row.forcedTools !== "as-auto",
    chatToolsWithThinking: row.toolsWithThinking !== false,
    builtInToolsWithFunctions: row.builtInToolsWithFunctions === true,
    systemInstruction: row.systemInstruction !== false,
    maxOutputTokens: row.maxOutputTokens,
  };
}

test("the table agrees with the AI SDK's catalogs", () => {
  const differences = LISTED.flatMap(({ preset, model, ...facts }) => {
    const row = known(preset, model);
    if (Object.keys(row).length === 0) return `${preset}/${model} is not in the table`;
    const excused = DEPARTURES.flatMap(([models, names]): string[] => (models.test(model) ? names : []));
    return Object.entries(asListed(preset, row)).flatMap(([name, ours]) => {
      const theirs = facts[name as keyof typeof facts];
      const isSettled = theirs === undefined || excused.includes(name) || String(theirs) === String(ours);
      return isSettled ? [] : `${preset}/${model}: ${name} is ${ours} in the table and ${theirs} in the catalog`;
    });
  });
  expect(differences).toEqual([]);
});

test("the catalogs list the models that they did when the table was last read against them", async () => {
  const names = LISTED.map(({ preset, model }) => `${preset}/${model}\n`).sort();
  await expect(names.join("")).toMatchFileSnapshot("catalog-models.txt");
});

test.each([
  ["gpt-5.5-2026-04-23", "gpt-5.5"],
  ["openai/GPT-5.5", "gpt-5.5"],
  ["prod-gpt-55-eu", "gpt-5.5"],
  ["gpt-5-4-mini", "gpt-5.4"],
  ["gpt-35-turbo", "gpt-3.5-turbo"],
  ["gpt-4-32k-0613", "gpt-4"],
  ["chatgpt-4o-latest", "gpt-4o"],
  ["ft:gpt-4.1-mini-2025-04-14:acme:pro:a1", "gpt-4.1"],
  ["openai.gpt-oss-120b-1:0", "gpt-oss-20b"],
  ["gpt-5.10", "gpt-5.6"],
  ["gpt-7", "gpt-6.2-astra"],
  ["gpt-7-nova-mini", "gpt-6.2-astra"],
  ["gpt-6.5-codex", "gpt-5.3-codex"],
  ["gpt-6-pro", "gpt-5.4-pro"],
  ["o5-mini", "o4-mini"],
  ["claude-opus-4-5@20251101", "claude-opus-4-5"],
  ["us.anthropic.claude-opus-4-20250514-v1:0", "claude-opus-4-0"],
  ["anthropic/claude-sonnet-4.6", "claude-sonnet-4-6"],
  ["databricks-claude-4.6-sonnet", "claude-sonnet-4-6"],
  ["claude-sonnet-5-5[1m]", "claude-sonnet-5-5"],
  ["claude-haiku-7", "claude-haiku-5-5"],
  ["claude-sonnet-6-20270301", "claude-sonnet-5-5"],
  ["claude-saga-6", "claude-opus-5-5"],
  ["models/gemini-2.5-pro-preview-06-05", "gemini-2.5-pro"],
  ["gemini-5-flash", "gemini-3.8-flash"],
  ["gemini-4.5-neon-preview", "gemini-4-neon"],
  ["grok-4.20-0309-reasoning", "grok-4"],
  ["grok-5", "grok-4.7"],
])("%s is treated like %s", (name, like) => {
  expect(known("azure", name)).toEqual(known("azure", like));
  expect(known("azure", name)).not.toEqual({});
});

test.each(["gpt-prod", "gpt-image-2", "claude-proxy", "demo1", "gemini-embedding-2", "r1-distill-claude-4.6-opus"])(
  "nothing is assumed of %s",
  (name) => expect(known("azure", name)).toEqual({}),
);

test("what one vendor's API takes of an open model is not assumed at another", () => {
  expect([known("groq", "qwen/qwen3.6-27b").efforts, known("ollama", "qwen3.6-27b").efforts]).toEqual([[], undefined]);
});

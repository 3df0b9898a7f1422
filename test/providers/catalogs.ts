// Reads the model catalogs that the AI SDK's provider packages ship as source, into one shape.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { transformSync } from "esbuild";
import { asArray, asObject, type JsonObject } from "../../src/lib/json.ts";

/** What a catalog says of a model. What it does not say is absent. */
export interface Listed {
  preset: string;
  model: string;
  apis?: string[];
  /** With `none` if thinking can be turned off. Empty if it takes no level. */
  efforts?: string[];
  thinkingTypes?: string[];
  /** Whether thinking can be off at the levels above `high`. */
  isOffAtAnyEffort?: boolean;
  maxBudget?: number;
  minBudget?: number;
  sampling?: "yes" | "without-thinking" | "no";
  penalties?: boolean;
  forcedTools?: boolean;
  chatToolsWithThinking?: boolean;
  builtInToolsWithFunctions?: boolean;
  systemInstruction?: boolean;
  maxOutputTokens?: number;
}

const require = createRequire(import.meta.url);
const PACKAGES = {
  openai: require.resolve("@ai-sdk/openai/package.json"),
  anthropic: require.resolve("@ai-sdk/anthropic/package.json"),
  google: require.resolve("@ai-sdk/google/package.json"),
  mistral: require.resolve("@ai-sdk/mistral/package.json"),
  groq: require.resolve("@ai-sdk/groq/package.json"),
  xai: require.resolve("@ai-sdk/xai/package.json"),
};

/** The packages export none of this, so the file is compiled with an export added. */
function rowsOf(vendor: keyof typeof PACKAGES, variable: string): [string, JsonObject][] {
  const source = readFileSync(`${dirname(PACKAGES[vendor])}/src/${vendor}-model-catalog.ts`, "utf8");
  const { code } = transformSync(`${source}\nexport { ${variable} as rows };`, { loader: "ts", format: "cjs" });
  const module = { exports: { rows: {} } };
  new Function("module", code)(module);
  return Object.entries(module.exports.rows);
}

const words = (value: unknown): string[] => asArray(value).map(String);
const samplingOf = (cell: unknown): Listed["sampling"] =>
  cell === "unknown" ? undefined : cell === true ? "yes" : cell === false ? "no" : "without-thinking";

function openai([model, row]: [string, JsonObject]): Listed[] {
  const apis = words(row.endpoints).filter((api) => api === "chat" || api === "responses");
  if (apis.length === 0) return [];
  const sampling = samplingOf(row.chatTemperature && row.temperature);
  const chatToolsWithThinking = row.chatFunctionToolsWithReasoning === true;
  return [{ preset: "openai", model, apis, efforts: words(row.reasoningEfforts), sampling, chatToolsWithThinking }];
}

function anthropic([model, row]: [string, JsonObject]): Listed {
  const { modes, canBeDisabled } = asObject(row.thinking);
  const types = words(modes).map((mode) => (mode === "budget" ? "enabled" : mode.replace("-", "_")));
  return {
    preset: "anthropic",
    model,
    efforts: words(row.reasoningEfforts),
    thinkingTypes: canBeDisabled ? [...types, "disabled"] : types,
    isOffAtAnyEffort: canBeDisabled === "always",
    sampling: samplingOf(row.sampling),
    forcedTools: row.forcedToolUse === true,
    maxOutputTokens: Number(row.maxOutputTokens),
  };
}

function google([model, { language }]: [string, JsonObject]): Listed[] {
  if (!language) return [];
  const row = asObject(language);
  const thinking =
    row.thinkingFormat === "level"
      ? { efforts: words(row.thinkingLevels) }
      : { minBudget: Number(row.minThinkingBudget ?? 0), maxBudget: Number(row.maxThinkingBudget) };
  return [
    {
      preset: "gemini",
      model,
      ...thinking,
      sampling: samplingOf(row.sampling),
      penalties: row.penalties === true,
      builtInToolsWithFunctions: words(row.functionTools).includes("with-provider-tools"),
      systemInstruction: row.systemInstruction === "system",
    },
  ];
}

/** Groq's and xAI's catalogs list levels only for the models that are known to take them. */
function fromEntry(preset: string, [model, entry]: [string, JsonObject]): Listed[] {
  const { language } = asObject(entry.capabilities);
  if (!language) return [];
  const efforts = words(asObject(asObject(language).reasoning).efforts).filter((level) => level !== "default");
  // xAI documents the levels of this one, which its catalog leaves out.
  return [{ preset, model, efforts: efforts.length === 0 && model === "grok-3-mini" ? ["low", "high"] : efforts }];
}

export const LISTED: Listed[] = [
  ...rowsOf("openai", "openaiModelDefinitions").flatMap(openai),
  ...rowsOf("anthropic", "languageModelDefinitions").map(anthropic),
  ...rowsOf("google", "modelDefinitions").flatMap(google),
  ...rowsOf("mistral", "languageModelDefinitions").map(([model, row]) => ({
    preset: "mistral",
    model,
    efforts: words(row.reasoningEfforts),
  })),
  ...rowsOf("groq", "groqModelCatalog").flatMap((row) => fromEntry("groq", row)),
  ...rowsOf("xai", "xaiModelCatalog").flatMap((row) => fromEntry("xai", row)),
];

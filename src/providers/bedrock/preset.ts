import { own } from "../../lib/json.ts";
import { claudeOnBedrock } from "../../protocols/bedrock/upstream/claude.ts";
import { withUsualFraming } from "../../protocols/bedrock/wire.ts";
import { regionIn } from "../credentials/aws.ts";
import { MADE_BY } from "../models/makers.ts";
import type { HostedModels, Preset } from "../preset.ts";

/** Bedrock has no undated names for the Claudes that have a date. */
const CLAUDE_IDS: Record<string, string> = {
  "claude-sonnet-4-0": "claude-sonnet-4-20250514",
  "claude-opus-4-0": "claude-opus-4-20250514",
  "claude-opus-4-1": "claude-opus-4-1-20250805",
  "claude-sonnet-4-5": "claude-sonnet-4-5-20250929",
  "claude-haiku-4-5": "claude-haiku-4-5-20251001",
  "claude-opus-4-5": "claude-opus-4-5-20251101",
  "claude-opus-4-6": "claude-opus-4-6-v1",
};

/** Claude is called through an inference profile: the region's own geography's, where that is sure to exist. */
function onBedrock(model: string, baseUrl: string): string | undefined {
  if (!MADE_BY.anthropic.test(model)) return undefined;
  const geography = /^(us-gov|us|eu)-/.exec(regionIn(baseUrl) ?? "")?.[1] ?? "global";
  return `${geography}.anthropic.${(own(CLAUDE_IDS, model) ?? model).replace(/-\d{8}$/, "$&-v1:0")}`;
}

function openAi(models: string, protocol: string, path: string): HostedModels {
  return { models, protocol, path: `/openai/v1${path}`, streamPath: `/openai/v1${path}` };
}

export const BEDROCK: Preset = {
  protocol: "bedrock-converse",
  baseUrl: (read) => `https://bedrock-runtime.${read("AWS_REGION")}.amazonaws.com`,
  keyVariables: ["AWS_BEARER_TOKEN_BEDROCK"],
  takesAwsKeys: true,
  // Before there was a preset, a provider of this name reached one of Bedrock's compatible APIs, or a proxy.
  standsAside: ({ protocol, baseUrl = "" }) => protocol !== undefined || /\/v\d+\/*(\?|$)/.test(baseUrl),
  resells: onBedrock,
  priceVendor: "aws",
  readResponse: withUsualFraming,
  hosted: [
    {
      models: "*claude*",
      protocol: "anthropic",
      path: "/model/{model}/invoke",
      streamPath: "/model/{model}/invoke-with-response-stream",
      adapt: claudeOnBedrock,
    },
    openAi("*openai.gpt-oss*", "openai", "/chat/completions"),
    openAi("*openai.gpt-*", "openai-responses", "/responses"),
  ],
};

import type { UpstreamAdapter } from "./adapter.ts";
import { anthropicUpstream } from "./anthropic/upstream/adapter.ts";
import { converseUpstream } from "./bedrock/upstream/adapter.ts";
import { geminiUpstream } from "./gemini/upstream/adapter.ts";
import { chatUpstream } from "./openai-chat/upstream/adapter.ts";
import { responsesUpstream } from "./openai-responses/upstream/adapter.ts";

export const UPSTREAM_ADAPTERS: UpstreamAdapter[] = [
  chatUpstream,
  responsesUpstream,
  anthropicUpstream,
  geminiUpstream,
  converseUpstream,
];

import type { Endpoint } from "../../call/state.ts";
import { anthropicInbound } from "../../protocols/anthropic/inbound/adapter.ts";
import { chatInbound } from "../../protocols/openai-chat/inbound/adapter.ts";
import { responsesInbound } from "../../protocols/openai-responses/inbound/adapter.ts";

/** The routes whose calls go through the pipeline. */
export const ENDPOINTS: Record<string, Endpoint> = {
  "/v1/chat/completions": { kind: "chat", inbound: chatInbound },
  "/v1/embeddings": { kind: "embeddings", inbound: chatInbound },
  "/v1/responses": { kind: "chat", inbound: responsesInbound },
  "/v1/messages": { kind: "chat", inbound: anthropicInbound },
  "/v1/messages/count_tokens": { kind: "countTokens", inbound: anthropicInbound },
};

// The mock provider: a stand-in that runs inside the Worker. It speaks the real wire format, so its calls take the same
// path as any other.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { asArray, asNumber, asObject, asObjects, asString, type JsonObject, own } from "../../lib/json.ts";
import { sleep } from "../../lib/time.ts";
import type { ChatCompletion, ChatMessage } from "../../protocols/hub.ts";
import { chatUpstream } from "../../protocols/openai-chat/upstream/adapter.ts";
import { randomHex } from "../../records/ids.ts";
import { estimateTokens } from "../pricing/estimate.ts";
import type { Provider } from "../provider.ts";
import { MOCK_MODELS, MOCK_URL, type MockModel } from "./models.ts";
import { useCache } from "./prompt-cache.ts";
import { deliver } from "./wire.ts";

const MAX_ECHO_LENGTH = 10_000;
const FILE_PATH = /^[\w.-]+\/[\w./-]+\.\w+/;
const DEFAULT_DIMENSIONS = 8;
const MAX_DIMENSIONS = 3072;

export const mockProvider: Provider = {
  name: "mock",
  adapter: chatUpstream,
  baseUrl: MOCK_URL,
  apiKey: undefined,
  headers: {},
  missing: [],
  missingSettings: [],
  models: ["echo"],
  async fetch(url, init) {
    const request = (await new Response(init.body).json()) as JsonObject;
    const model = own(MOCK_MODELS, String(request.model));
    if (!model) {
      const error = { message: "The mock provider has no such model. Try mock/echo.", code: "model_not_found" };
      return Response.json({ error }, { status: 404 });
    }
    const signal = init.signal ?? undefined;
    if (model.waitMs) await sleep(model.waitMs, signal);
    signal?.throwIfAborted();
    if (model.fails?.()) {
      const message = `[mock] mock/${request.model} is overloaded. It fails on purpose.`;
      return Response.json({ error: { message, type: "server_error", code: "mock_overloaded" } }, { status: 503 });
    }
    if (url.endsWith("/embeddings")) return Response.json(embed(request));
    return deliver(complete(request, model), Boolean(request.stream), model, signal);
  },
};

function complete(request: JsonObject, { reasoning, usdPerToken, cachePrices, readsFiles }: MockModel): ChatCompletion {
  const reply = (readsFiles && readNextFile(request)) || replyTo(request);
  const message = { ...reply, ...(reasoning && { reasoning_content: reasoning }) };
  const cached = cachePrices && useCache(request);
  const prompt_tokens = cached?.prompt_tokens ?? estimateTokens(request.messages);
  const reasoning_tokens = reasoning ? estimateTokens(reasoning) : 0;
  const completion_tokens = estimateTokens(message.content ?? message.tool_calls) + reasoning_tokens;
  const total_tokens = prompt_tokens + completion_tokens;
  return {
    id: `chatcmpl-mock-${randomHex()}`,
    object: "chat.completion",
    created: Math.floor(Date.now() / 1000),
    model: `mock/${request.model}`,
    choices: [{ index: 0, message, logprobs: null, finish_reason: message.tool_calls ? "tool_calls" : "stop" }],
    usage: {
      ...{ prompt_tokens, completion_tokens, total_tokens },
      ...cached,
      ...(reasoning && { completion_tokens_details: { reasoning_tokens } }),
      ...(usdPerToken && { cost: total_tokens * usdPerToken }),
    },
  };
}

function textOf({ content }: JsonObject): string {
  const parts = asObjects(content).map((part) => asString(part.text) ?? `(${part.type})`);
  return (asString(content) ?? parts.join(" ")).slice(0, MAX_ECHO_LENGTH);
}

/** Nothing if the user's last message names no file. */
function readNextFile({ messages, tools }: JsonObject): ChatMessage | undefined {
  const history = asObjects(messages);
  const asked = history.findLastIndex(({ role }) => role === "user");
  const words = textOf(history[asked] ?? {}).split(/[\s,]+/);
  const files = words.flatMap((word) => FILE_PATH.exec(word.slice(0, 200))?.[0] ?? []);
  if (files.length === 0) return undefined;
  const next = files[history.slice(asked).filter(({ role }) => role === "tool").length];
  if (next) return replyTo({ messages: [{ role: "user", content: next }], tools });
  const content = `[mock] I have read ${files.join(", ")}. I am a stand-in, so I understood none of it.`;
  return { role: "assistant", content, refusal: null };
}

/** Calls a tool when one is offered, unless the last message is a tool's result. Otherwise echoes that message. */
function replyTo({ messages, tools, tool_choice }: JsonObject): ChatMessage {
  const last = asObject(asArray(messages).at(-1));
  const text = textOf(last);

  const offered = asObjects(tools).map((tool) => asObject(tool.function));
  const chosen = asObject(asObject(tool_choice).function).name;
  const tool = offered.find(({ name }) => typeof name === "string" && name === (chosen ?? name));
  if (!tool || tool_choice === "none" || last.role === "tool") {
    return { role: "assistant", content: `[mock] ${text}`, refusal: null };
  }
  const call = {
    name: String(tool.name),
    arguments: JSON.stringify(exampleOf({ ...asObject(tool.parameters), type: "object" }, text)),
  };
  const tool_calls = [{ id: `call_mock_${randomHex()}`, type: "function" as const, function: call }];
  return { role: "assistant", content: null, refusal: null, tool_calls };
}

/** A value that fits a simple JSON schema. */
function exampleOf(schema: JsonObject, text: string): unknown {
  if (Array.isArray(schema.enum)) return schema.enum[0];
  if (schema.type === "number" || schema.type === "integer") return asNumber(schema.minimum) ?? 1;
  if (schema.type === "boolean") return true;
  if (schema.type === "array") return [];
  if (schema.type !== "object") return text.slice(0, 200);
  const properties = Object.entries(asObject(schema.properties));
  return Object.fromEntries(properties.map(([name, property]) => [name, exampleOf(asObject(property), text)]));
}

/** Vectors are a hash of their input: the same text gets the same vector, and nearness means nothing. */
function embed({ model, input, dimensions, encoding_format }: JsonObject): JsonObject {
  const inputs = Array.isArray(input) && typeof input[0] !== "number" ? input.slice(0, 2048) : [input];
  const length = Math.max(1, Math.min(MAX_DIMENSIONS, asNumber(dimensions) ?? DEFAULT_DIMENSIONS));
  const data = inputs.map((item, index) => {
    const hash = createHash("sha256").update(JSON.stringify(item)).digest();
    const vector = Float32Array.from({ length }, (_, at) => (hash[at % hash.length] as number) / 128 - 1);
    const embedding = encoding_format === "base64" ? Buffer.from(vector.buffer).toString("base64") : [...vector];
    return { object: "embedding", index, embedding };
  });
  const tokens = estimateTokens(input);
  return { object: "list", model: `mock/${model}`, data, usage: { prompt_tokens: tokens, total_tokens: tokens } };
}

// A provider of each protocol: how it reads a prompt, and how it words an answer, a rate limit and an overflow.
import { randomBytes } from "node:crypto";
import { asArray, asObject, asObjects, type JsonObject } from "../../src/lib/json.ts";
import { answerWith, message } from "../support/anthropic-answers.ts";
import { chunk, completion, json, type Script, sse, usageChunk } from "../support/provider.ts";
import { callItem, messageItem, reasoningItem, respond, responseOf } from "../support/responses-wire.ts";
import { checkedAsAnthropic, THOUGHT } from "../support/strict-anthropic.ts";
import { checkedAsChat } from "../support/strict-chat.ts";
import { answerWithParts, checkedAsGemini, GEMINI_SIGNATURE, geminiError } from "../support/strict-gemini.ts";
import { checkedAsResponses, ENCRYPTED_REASONING } from "../support/strict-responses.ts";
import type { Block, PromptUsage } from "./prompt-cache.ts";

export interface Reply {
  text: string;
  /** `tool` is one of those that the request offered. */
  call?: { tool: JsonObject; input: JsonObject };
}

export interface Upstream {
  name: string;
  preset: string;
  protocol: string;
  model: string;
  needsBreakpoints?: boolean;
  checked(script: Script): Script;
  /** Each with its `name`. */
  tools(body: JsonObject): JsonObject[];
  prompt(body: JsonObject): Block[];
  answer(reply: Reply, usage: PromptUsage, body: JsonObject): Script;
  rateLimit(seconds: number): Script;
  overflow: Script;
}

const OUTPUT_TOKENS = 40;

/** Claude Code merges answers that share an id. */
const newId = (prefix: string): string => prefix + randomBytes(12).toString("hex");
const blocksOf = (...values: unknown[]): Block[] => values.map((value) => ({ text: JSON.stringify(value ?? null) }));

const chat: Upstream = {
  name: "chat completions",
  preset: "deepseek",
  protocol: "openai",
  model: "deepseek-v4-pro",
  checked: (script) => checkedAsChat("deepseek", script),
  tools: ({ tools }) => asObjects(tools).map((tool) => asObject(tool.function)),
  prompt: ({ tools, messages }) => blocksOf(...asArray(tools), ...asArray(messages)),
  answer({ text, call }, { total, read }, { stream, model }) {
    const called = call && { name: call.tool.name, arguments: JSON.stringify(call.input) };
    const tool_calls = called && [{ index: 0, id: newId("call_"), type: "function", function: called }];
    const [thought, said] = [{ reasoning_content: THOUGHT.thinking }, { content: text, tool_calls }];
    const usage = {
      prompt_tokens: total,
      completion_tokens: OUTPUT_TOKENS,
      total_tokens: total + OUTPUT_TOKENS,
      prompt_tokens_details: { cached_tokens: read },
    };
    const head = { id: newId("chatcmpl-"), model };
    if (!stream) return json(completion({ ...thought, ...said }, { ...head, usage }));
    const chunks = [chunk({ role: "assistant", ...thought }), chunk(said), chunk({}, call ? "tool_calls" : "stop")];
    return sse(...[...chunks, usageChunk(usage)].map((event) => ({ ...event, ...head })), "[DONE]");
  },
  rateLimit: (seconds) =>
    json({ error: { message: "Rate limit reached.", type: "rate_limit_error" } }, 429, { "retry-after": `${seconds}` }),
  overflow: json(
    {
      error: {
        message: "This model's maximum context length is 131072 tokens. However, you requested 131500 tokens.",
        type: "invalid_request_error",
        code: "invalid_request_error",
      },
    },
    400,
  ),
};

/** OpenAI reports these failures inside a stream that began with 200. */
function failedResponse(code: string, message: string): Script {
  return respond(responseOf([], { status: "failed", usage: null, error: { code, message } }));
}

function responsesCall({ tool, input }: NonNullable<Reply["call"]>): JsonObject {
  const [call_id, name, namespace] = [newId("call_"), String(tool.name), tool.namespace];
  if (tool.type !== "custom") return { ...callItem(call_id, name, JSON.stringify(input)), namespace };
  return { id: newId("ctc_"), type: "custom_tool_call", status: "completed", call_id, name, namespace, ...input };
}

const responses: Upstream = {
  name: "Responses",
  preset: "openai",
  protocol: "openai-responses",
  model: "gpt-5",
  checked: checkedAsResponses,
  tools: (body) =>
    [body, ...asObjects(body.input)]
      .flatMap(({ tools }) => asObjects(tools))
      .flatMap((tool) =>
        tool.tools ? asObjects(tool.tools).map((one) => ({ ...one, namespace: tool.name })) : [tool],
      ),
  prompt: ({ prompt_cache_key, tools, instructions, input }) =>
    blocksOf(prompt_cache_key, ...asArray(tools), instructions, ...asArray(input)),
  answer({ text, call }, { total, read }, { model, include }) {
    const sealed = asArray(include).includes("reasoning.encrypted_content") ? ENCRYPTED_REASONING : undefined;
    const thought = { ...reasoningItem(THOUGHT.thinking, sealed), id: newId("rs_") };
    const output = [thought, messageItem(text, newId("msg_")), ...(call ? [responsesCall(call)] : [])];
    const usage = {
      input_tokens: total,
      input_tokens_details: { cached_tokens: read },
      output_tokens: OUTPUT_TOKENS,
      output_tokens_details: { reasoning_tokens: 0 },
      total_tokens: total + OUTPUT_TOKENS,
    };
    return respond(responseOf(output, { id: newId("resp_"), model, usage }));
  },
  rateLimit: (seconds) => failedResponse("rate_limit_exceeded", `Rate limit reached. Please try again in ${seconds}s.`),
  overflow: failedResponse("context_length_exceeded", "Your input exceeds the context window of this model."),
};

function anthropicError(status: number, type: string, text: string, headers?: Record<string, string>): Script {
  return json({ type: "error", error: { type, message: text } }, status, headers);
}

function markedBlocks(role: unknown, content: unknown): Block[] {
  const blocks = typeof content === "string" ? [{ type: "text", text: content }] : asObjects(content);
  return blocks.map((block) => ({
    text: JSON.stringify([role, block], (name, value) => (name === "cache_control" ? undefined : value)),
    isBreakpoint: JSON.stringify(block).includes('"cache_control":{'),
  }));
}

const anthropic: Upstream = {
  name: "Anthropic",
  preset: "anthropic",
  protocol: "anthropic",
  model: "claude-opus-5-5",
  needsBreakpoints: true,
  checked: checkedAsAnthropic,
  tools: ({ tools }) => asObjects(tools),
  prompt({ tools, system, thinking, tool_choice, messages, cache_control }) {
    const blocks = [
      ...markedBlocks(
        "tool",
        asObjects(tools).filter((tool) => !tool.defer_loading),
      ),
      ...markedBlocks("system", system).filter(({ text }) => !text.includes("x-anthropic-billing-header:")),
      // A change to either of these loses the cached messages.
      ...blocksOf(thinking, tool_choice),
      ...asObjects(messages).flatMap(({ role, content }) => markedBlocks(role, content)),
    ];
    return cache_control ? blocks.with(-1, { ...(blocks.at(-1) as Block), isBreakpoint: true }) : blocks;
  },
  answer({ text, call }, { total, read, written }, { model, thinking }) {
    const content = [
      ...(thinking && asObject(thinking).type !== "disabled" ? [THOUGHT] : []),
      { type: "text", text },
      ...(call ? [{ type: "tool_use", id: newId("toolu_"), name: call.tool.name, input: call.input }] : []),
    ];
    const usage = {
      input_tokens: total - read - written,
      cache_read_input_tokens: read,
      cache_creation_input_tokens: written,
      output_tokens: OUTPUT_TOKENS,
    };
    return answerWith(message(content, { id: newId("msg_"), model, usage }));
  },
  rateLimit: (seconds) => anthropicError(429, "rate_limit_error", "Rate limited.", { "retry-after": `${seconds}` }),
  overflow: anthropicError(400, "invalid_request_error", "prompt is too long: 200500 tokens > 200000 maximum"),
};

const gemini: Upstream = {
  name: "Gemini",
  preset: "gemini",
  protocol: "gemini",
  model: "gemini-3.1-pro-preview",
  checked: checkedAsGemini,
  tools: ({ tools }) => asObjects(tools).flatMap((tool) => asObjects(tool.functionDeclarations)),
  prompt: ({ systemInstruction, tools, contents }) => [
    ...blocksOf(systemInstruction, tools),
    ...asObjects(contents).flatMap(({ role, parts }) => blocksOf(...asArray(parts).map((part) => [role, part]))),
  ],
  answer({ text, call }, { total, read }) {
    const signed = { thoughtSignature: GEMINI_SIGNATURE };
    const said = call
      ? [{ text }, { functionCall: { id: newId(""), name: call.tool.name, args: call.input }, ...signed }]
      : [{ text, ...signed }];
    const usageMetadata = {
      promptTokenCount: total,
      cachedContentTokenCount: read,
      candidatesTokenCount: OUTPUT_TOKENS,
      totalTokenCount: total + OUTPUT_TOKENS,
    };
    const rest = { usageMetadata, responseId: newId(""), modelVersion: gemini.model };
    return answerWithParts([{ text: THOUGHT.thinking, thought: true }, ...said], rest);
  },
  rateLimit(seconds) {
    const details = [{ "@type": "type.googleapis.com/google.rpc.RetryInfo", retryDelay: `${seconds}s` }];
    return json(geminiError(429, "RESOURCE_EXHAUSTED", "Resource has been exhausted.", details), 429);
  },
  overflow: json(
    geminiError(
      400,
      "INVALID_ARGUMENT",
      "The input token count (1048900) exceeds the maximum number of tokens allowed (1048576).",
    ),
    400,
  ),
};

export const UPSTREAMS: Upstream[] = [chat, responses, anthropic, gemini];

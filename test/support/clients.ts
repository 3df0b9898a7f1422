// Each official SDK, behind one way of asking and one shape of answer.

import Anthropic from "@anthropic-ai/sdk";
import { type Content, GoogleGenAI, type HttpOptions } from "@google/genai";
import OpenAI from "openai";
import { GATEWAY_KEY } from "./gateway.ts";

export const INBOUND = ["chat", "anthropic", "responses", "gemini"] as const;
export type Inbound = (typeof INBOUND)[number];

export interface Seen {
  text: string;
  /** `arguments` are parsed, or else the text that could not be. */
  calls: { id: string; name: string; arguments: unknown }[];
  /** The answer, as the next request's history has it. */
  history: unknown[];
}

export interface Ask {
  url: string;
  stream: boolean;
  body: object;
  fetch?: typeof fetch;
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function openai({ url, fetch }: Ask): OpenAI {
  return new OpenAI({ baseURL: `${url}/v1`, apiKey: GATEWAY_KEY, maxRetries: 0, fetch });
}

export function google(url: string, apiKey = GATEWAY_KEY, httpOptions: HttpOptions = {}): GoogleGenAI {
  return new GoogleGenAI({ apiKey, vertexai: false, httpOptions: { baseUrl: url, ...httpOptions } });
}

/** A stream is read by the SDK's own helper, which is strict about the order and shape of events. */
export const CLIENTS: Record<Inbound, (ask: Ask) => Promise<Seen>> = {
  async chat(ask) {
    const { completions } = openai(ask).chat;
    const body = ask.body as OpenAI.ChatCompletionCreateParamsNonStreaming;
    const answer = await (ask.stream
      ? completions.stream({ ...body, stream: true }).finalChatCompletion()
      : completions.create(body));
    const { message } = answer.choices[0] as OpenAI.ChatCompletion.Choice;
    const legacy = message.function_call ? [{ id: "", function: message.function_call }] : [];
    const calls = [...(message.tool_calls ?? []), ...legacy].flatMap((call) =>
      "function" in call ? [{ id: call.id, name: call.function.name, arguments: parsed(call.function.arguments) }] : [],
    );
    return { text: message.content ?? "", calls, history: [message] };
  },

  async anthropic({ url, stream, body, fetch }) {
    const { messages } = new Anthropic({ baseURL: url, apiKey: GATEWAY_KEY, maxRetries: 0, fetch });
    const request = body as Anthropic.MessageCreateParamsNonStreaming;
    const { content } = await (stream ? messages.stream(request).finalMessage() : messages.create(request));
    return {
      text: content.map((block) => (block.type === "text" ? block.text : "")).join(""),
      calls: content.flatMap((block) =>
        block.type === "tool_use" ? [{ id: block.id, name: block.name, arguments: block.input }] : [],
      ),
      history: [{ role: "assistant", content }],
    };
  },

  async responses(ask) {
    const { responses } = openai(ask);
    const body = ask.body as OpenAI.Responses.ResponseCreateParamsNonStreaming;
    const { output, output_text } = await (ask.stream
      ? responses.stream({ ...body, stream: true }).finalResponse()
      : responses.create(body));
    const calls = output.flatMap((item) =>
      item.type === "function_call" ? [{ id: item.call_id, name: item.name, arguments: parsed(item.arguments) }] : [],
    );
    return { text: output_text ?? "", calls, history: output };
  },

  async gemini({ url, stream, body, fetch }) {
    const { model, contents, ...extraBody } = body as { model: string; contents: Content[] };
    const { models } = google(url, GATEWAY_KEY, { extraBody, fetch });
    const pieces = stream
      ? await Array.fromAsync(await models.generateContentStream({ model, contents }))
      : [await models.generateContent({ model, contents })];
    const parts = pieces.flatMap(({ candidates }) => candidates?.find(({ index }) => !index)?.content?.parts ?? []);
    const history = [{ role: "model", parts: parts.filter((part) => part.text !== "" || part.thoughtSignature) }];
    const calls = parts.flatMap(({ functionCall: call }) =>
      call?.name ? [{ id: call.id ?? "", name: call.name, arguments: call.args ?? {} }] : [],
    );
    return { text: parts.map(({ text, thought }) => (thought ? "" : (text ?? ""))).join(""), calls, history };
  },
};

/** The least that each protocol takes. */
export function helloTo(model: string, inbound: Inbound): object {
  const messages = [{ role: "user", content: "Hello" }];
  return {
    chat: { model, messages },
    anthropic: { model, messages, max_tokens: 4096 },
    responses: { model, input: messages },
    gemini: { model, contents: [{ role: "user", parts: [{ text: "Hello" }] }] },
  }[inbound];
}

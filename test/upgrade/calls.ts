import { type Answer, answerOf, type Fields, request } from "./ask.ts";
import type { Deployment } from "./deployment.ts";

export const PROTOCOLS = ["chat", "responses", "messages"] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export interface Call {
  path: string;
  body: Fields;
  headers?: Record<string, string>;
}

export async function send(gateway: Deployment, call: Call): Promise<{ id: string; answer: Answer }> {
  const response = await request(gateway, `POST ${call.path}`, call.body, call.headers);
  const id = response.headers.get("x-waybill-request-id") ?? response.headers.get("x-request-id");
  return { id: id as string, answer: await answerOf(response) };
}

/** One user message, to the provider that speaks the same protocol. */
export function requestIn(protocol: Protocol, content: unknown, rest: Fields = {}): Call {
  const messages = [{ role: "user", content }];
  const [path, fields] = (
    {
      chat: ["/v1/chat/completions", { messages }],
      responses: ["/v1/responses", { input: messages }],
      messages: ["/v1/messages", { messages, max_tokens: 100 }],
    } as const
  )[protocol];
  return { path, body: { model: `${protocol}/large`, ...fields, ...rest } };
}

/** A streamed turn of a coding agent: about 450 KB, which the journal stores apart and in more than one piece. */
export function agentTurn(rest: Fields = {}): Call {
  const source = (file: number): string =>
    Array.from({ length: 180 }, (_, line) => `export const v${line} = greet("naïve 東京 🚚", ${file * line});`).join(
      "\n",
    );
  const history = Array.from({ length: 50 }, (_, turn) => [
    {
      role: "assistant",
      content: [{ type: "tool_use", id: `toolu_${turn}`, name: "read_file", input: { path: `src/${turn}.ts` } }],
    },
    { role: "user", content: [{ type: "tool_result", tool_use_id: `toolu_${turn}`, content: source(turn) }] },
  ]);
  return requestIn("messages", "", {
    stream: true,
    system: [{ type: "text", text: "You are a coding agent.", cache_control: { type: "ephemeral" } }],
    tools: [{ name: "read_file", input_schema: { type: "object", properties: { path: { type: "string" } } } }],
    messages: [{ role: "user", content: "Find the bug." }, ...history.flat()],
    ...rest,
  });
}

/** Calls of every protocol and ending, by name. They are in the session `label`, and their image is their own. */
export function assortedCalls(label: string): Record<string, Call> {
  const image = `data:image/png;base64,${Buffer.from(`${label} `.repeat(500)).toString("base64")}`;
  const calls: Record<string, Call> = {
    "chat with an image": requestIn("chat", [{ type: "image_url", image_url: { url: image } }]),
    "chat, streamed and captured": {
      ...requestIn("chat", "Count to two", { stream: true }),
      headers: { "x-waybill-debug": "true" },
    },
    "chat with a secret, after a fallback": requestIn("chat", "Use vendor-key-0001 in 東京", { model: "safe" }),
    "responses, whole": requestIn("responses", "Is it raining?"),
    "responses, streamed": requestIn("responses", "Is it snowing?", { stream: true }),
    "messages, whole": requestIn("messages", "Open the file"),
    "an agent's turn": agentTurn(),
    embeddings: { path: "/v1/embeddings", body: { model: "chat/large", input: "A few words" } },
    "a provider's error": requestIn("chat", "Try it", { model: "chat/failing" }),
    "a refused request": requestIn("messages", "Try it", { model: "unknown" }),
  };
  const context = {
    "x-session-id": label,
    "x-user-id": `user-of-${label}`,
    "x-request-id": `client-id-of-${label}`,
    "x-waybill-tags": `all,${label}`,
    "x-waybill-metadata": JSON.stringify({ label }),
    origin: "https://app.example",
    traceparent: "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01",
  };
  for (const call of Object.values(calls)) call.headers = { ...context, ...call.headers };
  return calls;
}

export const CACHED_CALLS: Call[] = PROTOCOLS.flatMap((protocol) =>
  [false, true].map((stream) => ({
    ...requestIn(protocol, "Asked before", { stream }),
    headers: { "x-waybill-cache": "true" },
  })),
);

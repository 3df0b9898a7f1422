import { randomBytes, randomUUID } from "node:crypto";
import { sourceCode } from "../../test/support/agent.ts";
import { chunk, completion, frame, usageChunk } from "../../test/support/provider.ts";

export interface Workload {
  name: string;
  /** The provider's model, by which it knows how to answer. */
  model: string;
  protocol: "openai" | "anthropic";
  /** The request without its model. `call` counts up, for what must differ from call to call. */
  request: (call: number) => string;
  /** In place of `request`: each connection sends the turns of one new conversation. */
  conversation?: () => Iterator<string>;
  /** The provider's answer, piece by piece, and the pause before each piece. */
  answer: string[];
  pauseMs: number;
  calls: number;
  connections: number;
}

const PROSE = "The quick brown fox jumps over the lazy dog, and then considers what it has done. ";
const CODE =
  'export function total(items: Item[], options: Options = {}): number {\n  const rate = options.rate ?? 1; // per "unit"\n  return items.reduce((sum, item) => sum + item.price * rate, 0);\n}\n';
const filled = (unit: string, length: number): string => unit.repeat(Math.ceil(length / unit.length)).slice(0, length);
const members = (body: object): string => JSON.stringify(body).slice(1, -1);

const SMALL = { messages: [{ role: "user", content: filled(PROSE, 950) }] };
const WHOLE = [JSON.stringify(completion({ content: filled(PROSE, 400) }))];
const WORDS = Array.from({ length: 200 }, (_, index) => ` word${index}`);
const CHUNKS = [
  ...WORDS.map((content, index) => chunk(index ? { content } : { role: "assistant", content })),
  chunk({}, "stop"),
  usageChunk(),
  "[DONE]",
].map((event) => frame(event));

const ANTHROPIC_EVENTS = [
  {
    type: "message_start",
    message: {
      id: "msg_1",
      type: "message",
      role: "assistant",
      model: "m",
      content: [],
      usage: { input_tokens: 11, output_tokens: 1 },
    },
  },
  { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
  ...WORDS.map((text) => ({ type: "content_block_delta", index: 0, delta: { type: "text_delta", text } })),
  { type: "content_block_stop", index: 0 },
  { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 200 } },
  { type: "message_stop" },
].map((event) => `event: ${event.type}\n${frame(event)}`);

/** A coding agent some way into its task: a long system prompt, 20 tools and 40 tool results of source code. */
const AGENT = members({
  tools: Array.from({ length: 20 }, (_, index) => ({
    type: "function",
    function: {
      name: `tool_${index}`,
      description: filled(PROSE, 400),
      parameters: { type: "object", properties: { path: { type: "string" }, limit: { type: "number" } } },
    },
  })),
  messages: [
    { role: "system", content: filled(PROSE, 15_000) },
    { role: "user", content: "Fix the failing test." },
    ...Array.from({ length: 40 }, (_, index) => [
      {
        role: "assistant",
        content: null,
        tool_calls: [
          {
            id: `call_${index}`,
            type: "function",
            function: { name: "tool_1", arguments: `{"path":"src/${index}.ts"}` },
          },
        ],
      },
      { role: "tool", tool_call_id: `call_${index}`, content: filled(CODE, 4100) },
    ]).flat(),
  ],
});

const TURNS = 40;
const SAID = WORDS.slice(0, 57);
const TURN_CHUNKS = [
  ...SAID.map((content, index) => chunk(index ? { content } : { role: "assistant", content })),
  chunk({}, "stop"),
  usageChunk({ prompt_tokens: 50_000, completion_tokens: 60, prompt_tokens_details: { cached_tokens: 50_000 } }),
  "[DONE]",
].map((event) => frame(event));

/** A session of real source code: a 60 KB system prompt, and then 8 KB a turn that the gateway has never seen. */
function* agentTurns(): Generator<string> {
  let messages = JSON.stringify({ role: "system", content: sourceCode(0, 60_000) });
  for (let turn = 0; turn < TURNS; turn++) {
    messages += `,${JSON.stringify({ role: "user", content: `// ${randomUUID()}\n${sourceCode(turn + 8, 8000)}` })}`;
    yield `"stream":true,"messages":[${messages}]`;
    messages += `,${JSON.stringify({ role: "assistant", content: SAID.join("") })}`;
  }
}

/** A request with `bytes` of base64, which differ for each call so that every image has to be stored. */
export function imageRequest(bytes: number): (call: number) => string {
  const base64 = randomBytes((bytes * 3) / 4).toString("base64");
  return (call) => {
    const url = `data:image/png;base64,${String(call).padStart(12, "A")}${base64}`;
    return members({
      messages: [
        {
          role: "user",
          content: [
            { type: "text", text: "What’s this?" },
            { type: "image_url", image_url: { url } },
          ],
        },
      ],
    });
  };
}

const [small, streamed] = [members(SMALL), members({ ...SMALL, stream: true, max_tokens: 1000 })];
const usual = { protocol: "openai" as const, answer: WHOLE, pauseMs: 0, connections: 16 };

export const WORKLOADS: Workload[] = [
  {
    ...usual,
    name: "Agent turn",
    model: "turn",
    request: () => streamed,
    conversation: agentTurns,
    answer: TURN_CHUNKS,
    calls: 8 * TURNS,
    connections: 8,
  },
  { ...usual, name: "1 KB call", model: "small", request: () => small, calls: 2000 },
  { ...usual, name: "200 chunks, burst", model: "burst", request: () => streamed, answer: CHUNKS, calls: 200 },
  {
    ...usual,
    name: "200 chunks, 10 ms apart",
    model: "paced",
    request: () => streamed,
    answer: CHUNKS,
    pauseMs: 10,
    calls: 32,
  },
  { ...usual, name: "200 KB prompt, all new", model: "agent", request: () => AGENT, calls: 200 },
  { ...usual, name: "5 MB image", model: "image", request: imageRequest(5 * 1024 * 1024), calls: 20, connections: 2 },
  {
    ...usual,
    name: "Anthropic stream, translated",
    model: "claude",
    protocol: "anthropic",
    request: () => streamed,
    answer: ANTHROPIC_EVENTS,
    calls: 200,
  },
];

/** For added latency: calls start at a steady rate, whatever the answers do. */
export const STEADY = {
  ...usual,
  name: "1 KB call, 100 ms provider, 50 a second",
  model: "slow",
  request: () => small,
  pauseMs: 100,
  calls: 400,
  perSecond: 50,
};

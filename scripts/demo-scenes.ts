// What the demo's make-believe applications ask. Every call goes to the mock provider.
import { codingSession } from "./demo-agent.ts";
import { chartImage } from "./demo-image.ts";

export interface DemoCall {
  path?: string;
  body: object | string;
  headers?: Record<string, string>;
  tags?: string[];
  mayFail?: boolean;
  hangsUp?: boolean;
}

/** Makes a call and gives the text of its answer. */
export type Send = (call: DemoCall) => Promise<string | undefined>;

const DEBUG = { "x-waybill-debug": "true" };
const USERS = ["demo-ada", "demo-ben", "demo-cleo"];
const SYSTEM = "You are the help desk of a make-believe parcel service. Be brief, and never guess a delivery date.";
const QUESTIONS = [
  "Where is parcel 4417? It was due on Tuesday and the tracking page has not moved since.",
  "Summarise this complaint in one line: the box arrived open, and two of the six glasses were broken.",
  "Translate into Norwegian: your parcel is waiting at the collection point until Friday.",
  "Is this message urgent? The medicine in this shipment has to stay below eight degrees.",
  "Draft a polite reply to a customer whose delivery was left with the wrong neighbour.",
  "Which customs form does a gift worth 40 euros need?",
  "List three reasons why a pallet might be held at the depot overnight, most likely first.",
];
const EVERYDAY_MODELS = ["priced", "echo", "priced", "think", "priced", "echo", "think", "priced", "flaky", "slow"];
const TRACK = { name: "track_parcel", description: "Finds a parcel by its number." };
const TRACK_SCHEMA = { type: "object", properties: { number: { enum: ["4417"] }, history: { type: "boolean" } } };
const TRACKED = JSON.stringify({ status: "held at depot", depot: "Oslo", reason: "label unreadable" });

const pick = (list: string[], count: number): string => list[count % list.length] as string;
const user = (content: unknown): object => ({ role: "user", content });
const session = (id: string, who: number): Record<string, string> => ({
  "x-session-id": id,
  "x-user-id": pick(USERS, who),
  ...DEBUG,
});

function ask(model: string, question: number, stream = false): object {
  return { model, stream, messages: [{ role: "system", content: SYSTEM }, user(pick(QUESTIONS, question))] };
}

export function everydayCall(count: number): DemoCall {
  const model = count % 29 === 28 ? "fail" : count % 37 === 36 ? "break" : pick(EVERYDAY_MODELS, count);
  return {
    body: ask(`mock/${model}`, count, count % 3 > 0),
    headers: { "x-user-id": pick(USERS, count), "x-waybill-metadata": JSON.stringify({ app: "help-desk" }) },
    mayFail: ["fail", "break", "flaky"].includes(model),
  };
}

export const SCENES: Record<string, (send: Send) => Promise<unknown>> = {
  async "everyday questions"(send) {
    for (let count = 1; count < 24; count += 4) {
      await Promise.all([0, 1, 2, 3].map((offset) => send(everydayCall(count + offset))));
    }
  },

  "a coding agent that breaks its prompt cache twice": codingSession,

  async "an agent that thinks, calls a tool and then meets an outage"(send) {
    const tools = [{ type: "function", function: { ...TRACK, parameters: TRACK_SCHEMA } }];
    const messages = [{ role: "system", content: SYSTEM }, user(pick(QUESTIONS, 0))];
    const turn = async (model: string, mayFail = false): Promise<{ tool_calls?: { id: string }[] }> => {
      const call = { body: { model, messages, tools }, headers: session("demo-agent", 0), tags: ["agent"], mayFail };
      const message = JSON.parse((await send(call)) as string).choices?.[0].message;
      messages.push(message);
      return message;
    };
    const { tool_calls } = await turn("mock/think");
    messages.push({ role: "tool", tool_call_id: tool_calls?.[0]?.id, content: TRACKED });
    await turn("mock/priced");
    messages.push(user("Then please print a new label and send it on today."));
    await turn("mock/fail", true);
  },

  async "an Anthropic client with an image and a tool"(send) {
    const image = { type: "image", source: { type: "base64", media_type: "image/png", data: chartImage() } };
    const messages = [
      user([{ type: "text", text: "Why did deliveries dip on this chart? Check parcel 4417." }, image]),
    ];
    const tools = [{ ...TRACK, input_schema: TRACK_SCHEMA }];
    const body = { model: "mock/think", max_tokens: 1024, system: SYSTEM, tools, messages };
    const call = { path: "/v1/messages", headers: session("demo-vision", 1) };
    const { content } = JSON.parse((await send({ ...call, body })) as string);
    const { id } = content.find((block: { type: string }) => block.type === "tool_use");
    messages.push({ role: "assistant", content }, user([{ type: "tool_result", tool_use_id: id, content: TRACKED }]));
    await send({ ...call, body: { ...body, stream: true } });
  },

  "a Responses client": (send) =>
    send({
      path: "/v1/responses",
      body: { model: "mock/think", instructions: SYSTEM, input: pick(QUESTIONS, 4), stream: true },
      headers: session("demo-drafts", 2),
    }),

  embeddings: (send) => send({ path: "/v1/embeddings", body: { model: "mock/echo", input: QUESTIONS.slice(0, 3) } }),

  "a secret in a prompt, which the log masks": (send) =>
    send({ body: { model: "mock/echo", messages: [user("Why can I not log in with password=not-a-real-one-42 ?")] } }),

  "a stream that stalls": (send) => send({ body: ask("mock/slow", 6, true), headers: session("demo-drafts", 2) }),
  "a stream that breaks": (send) => send({ body: ask("mock/break", 1, true), headers: DEBUG, mayFail: true }),
  "a caller that hangs up": (send) => send({ body: ask("mock/slow", 4, true), hangsUp: true }),
  "a provider that needs a retry": (send) => send({ body: ask("mock/flaky", 3), headers: DEBUG, mayFail: true }),
  "a misspelt model": (send) => send({ body: ask("mock-ecko", 5), mayFail: true }),
  "a body that is not JSON": (send) => send({ body: '{"model": "mock/echo", "messages": [', mayFail: true }),
};

// A coding agent in miniature, which speaks Anthropic's protocol and sends its whole history on every turn.
import { readdirSync, readFileSync } from "node:fs";
import Anthropic from "@anthropic-ai/sdk";
import type { GatewayConfig } from "../../src/config/schema.ts";
import type { JsonObject } from "../../src/lib/json.ts";
import { answerWith, message } from "./anthropic-answers.ts";
import type { Fixture } from "./fixture.ts";
import { GATEWAY_KEY } from "./gateway.ts";

const MARK = { cache_control: { type: "ephemeral" } };
const SOURCES = "node_modules/zod/src/v4/core";

/** Adds the scripted provider as `claude`, at 3 USD a million, 0.30 to read the cache and 3.75 to write it. */
export function withClaude(config: GatewayConfig = {}): (url: string) => GatewayConfig {
  return (url) => ({
    providers: { claude: { protocol: "anthropic", baseUrl: `${url}/v1` } },
    prices: { "*": { input: 3, output: 15, cacheRead: 0.3, cacheWrite: 3.75 } },
    retry: { attempts: 1 },
    ...config,
  });
}

let source: string | undefined;

/** The `index`th piece of a real program's source. */
export function sourceCode(index: number, chars: number): string {
  source ??= readdirSync(SOURCES)
    .filter((name) => name.endsWith(".ts"))
    .map((name) => readFileSync(`${SOURCES}/${name}`, "utf8"))
    .join("");
  const start = (index * chars) % (source.length - chars);
  return source.slice(start, start + chars).toWellFormed();
}

export interface Counted {
  read?: number;
  written?: number;
  fresh?: number;
}

let toolCalls = 0;

export class Agent {
  model = "claude/large";
  system: JsonObject[] = [
    { type: "text", text: "x-anthropic-billing-header: cc_version=1" },
    { type: "text", text: "You are a coding agent. Today is Monday.", ...MARK },
  ];
  tools: JsonObject[] = ["Read", "Edit"].map((name) => ({ name, input_schema: { type: "object" } }));
  messages: { role: string; content: JsonObject[] }[] = [];
  settings: JsonObject = {};
  marksCache = true;
  /** What it sent, turn by turn. */
  readonly bodies: JsonObject[] = [];
  readonly #fixture: Fixture;
  readonly #headers: Record<string, string>;

  constructor(fixture: Fixture, opening: string, headers: Record<string, string> = {}) {
    this.#fixture = fixture;
    this.#headers = headers;
    this.messages.push({ role: "user", content: [{ type: "text", text: opening }] });
  }

  /** Sends the history, is told to read a file, and adds `result` as its text. Returns the request id. */
  async step(result = "Done.", counted: Counted = {}): Promise<string> {
    const call = { type: "tool_use", id: `toolu_${String(toolCalls++).padStart(12, "0")}`, name: "Read" };
    const id = await this.ask([{ ...call, input: { file_path: `src/${toolCalls}.ts` } }], counted);
    this.messages.push({ role: "user", content: [{ type: "tool_result", tool_use_id: call.id, content: result }] });
    return id;
  }

  /** Sends the history, and adds the answer to it. */
  async ask(content: JsonObject[], { read = 0, written = 0, fresh = 3 }: Counted = {}): Promise<string> {
    const usage = { input_tokens: fresh, cache_read_input_tokens: read, cache_creation_input_tokens: written };
    this.#fixture.provider.answer(answerWith(message(content, { usage: { ...usage, output_tokens: 20 } })));
    const stream = this.#client().messages.stream(this.#body() as unknown as Anthropic.MessageStreamParams);
    await stream.finalMessage();
    this.messages.push({ role: "assistant", content });
    return stream.request_id as string;
  }

  /** Sends the history to whatever script the provider has, and changes nothing. */
  async send(): Promise<string> {
    const response = await this.#fixture.gateway.post("/v1/messages", this.#body(), this.#headers);
    await response.text();
    return response.headers.get("x-request-id") as string;
  }

  #client(): Anthropic {
    const { url } = this.#fixture.gateway;
    return new Anthropic({ baseURL: url, apiKey: GATEWAY_KEY, maxRetries: 0, defaultHeaders: this.#headers });
  }

  #body(): JsonObject {
    const { model, tools } = this;
    const [messages, system] = [structuredClone(this.messages), structuredClone(this.system)];
    if (this.marksCache) Object.assign(messages.at(-1)?.content.at(-1) ?? {}, MARK);
    else for (const block of system) delete block.cache_control;
    const body = { model, max_tokens: 1000, system, tools: [...tools], messages, ...this.settings, stream: true };
    this.bodies.push(body);
    return body;
  }
}

import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { JsonObject } from "../../src/lib/json.ts";

export const PROVIDER_KEY = "acme-provider-key-0001";

export interface Received {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
  body: JsonObject;
  /** Whether the connection closed before the answer was finished. */
  wasCancelled: boolean;
}

export type Script = (response: ServerResponse, request: Received) => unknown;

/** A provider on loopback that does as each test tells it. */
export class ScriptedProvider {
  url = "";
  readonly received: Received[] = [];
  #scripts: Script[] = [];
  readonly #server = createServer(async (request, response) => {
    const pieces: Buffer[] = await request.toArray().catch(() => []);
    const bytes = Buffer.concat(pieces);
    const text = bytes.toString();
    const body = text.startsWith("{") ? JSON.parse(text) : {};
    const received = {
      method: request.method as string,
      url: request.url as string,
      headers: request.headers,
      bytes,
      text,
      body,
      wasCancelled: false,
    };
    this.received.push(received);
    response.on("close", () => {
      received.wasCancelled = !response.writableFinished;
    });
    const script = (this.#scripts.length > 1 ? this.#scripts.shift() : this.#scripts[0]) ?? sayHello;
    await script(response, received);
  });

  async start(): Promise<this> {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.url = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
    return this;
  }

  /** Answers the next requests with these scripts in turn, and all later ones with the last. */
  answer(...scripts: Script[]): void {
    this.#scripts = scripts;
    this.received.length = 0;
  }

  get last(): Received {
    return this.received.at(-1) as Received;
  }

  stop(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }
}

export const USAGE = { prompt_tokens: 11, completion_tokens: 7, total_tokens: 18 };
const HEAD = { id: "chatcmpl-1", created: 1_790_000_000, model: "large" };

export function completion(message: JsonObject = { content: "Hi there" }, rest: JsonObject = {}): JsonObject {
  const choice = {
    index: 0,
    message: { role: "assistant", ...message },
    finish_reason: message.tool_calls ? "tool_calls" : "stop",
  };
  return { ...HEAD, object: "chat.completion", choices: [choice], usage: USAGE, ...rest };
}

export function chunk(delta: JsonObject, finish_reason: string | null = null): JsonObject {
  return { ...HEAD, object: "chat.completion.chunk", choices: [{ index: 0, delta, finish_reason }] };
}

export function usageChunk(usage: JsonObject = USAGE): JsonObject {
  return { ...HEAD, object: "chat.completion.chunk", choices: [], usage };
}

/** The events of a well-formed stream that says `pieces`. */
export function textEvents(...pieces: string[]): unknown[] {
  const texts = pieces.map((content, index) => chunk(index === 0 ? { role: "assistant", content } : { content }));
  return [...texts, chunk({}, "stop"), usageChunk(), "[DONE]"];
}

export function frame(...events: unknown[]): string {
  return events.map((event) => `data: ${typeof event === "string" ? event : JSON.stringify(event)}\n\n`).join("");
}

export function json(body: unknown, status = 200, headers: Record<string, string> = {}): Script {
  const text = typeof body === "string" ? body : JSON.stringify(body);
  return (response) => response.writeHead(status, { "content-type": "application/json", ...headers }).end(text);
}

/** What a stream does next: send these bytes, wait this many milliseconds, wait for a promise, or drop the connection. */
export type Step = string | Uint8Array | number | Promise<unknown> | typeof DROP;
export const DROP = Symbol("drop");
export const NEVER = new Promise<never>(() => undefined);

export function stream(...steps: Step[]): Script {
  return async (response) => {
    response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    for (const step of steps) {
      if (step === DROP) return response.destroy();
      if (typeof step === "number") await sleep(step);
      else if (step instanceof Promise) await step;
      else await new Promise((written) => response.write(step, written));
    }
    return response.end();
  };
}

export function sse(...events: unknown[]): Script {
  return stream(frame(...events));
}

const sayHello: Script = (response, request) =>
  (request.body.stream ? sse(...textEvents("Hi", " there")) : json(completion()))(response, request);

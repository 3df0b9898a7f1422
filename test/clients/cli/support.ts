import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";
import { ADMIN_KEY, type TestGateway } from "../../support/gateway.ts";

/** Set WAYBILL_TEST_NODE to run the CLI on another version of Node. */
const NODE = process.env.WAYBILL_TEST_NODE ?? process.execPath;

export interface Setting {
  /** Over the gateway's URL and the admin key. `undefined` unsets one. */
  env?: Record<string, string | undefined>;
  cwd?: string;
  bin?: string;
}

export interface Result {
  code: number | null;
  stdout: string;
  stderr: string;
  bytes: Buffer;
}

export function folder(): string {
  const path = mkdtempSync(join(tmpdir(), "waybill-cli-"));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** Keeps a CLI that fails to find the test's gateway from trying its default port, which may be somebody's own. */
function confinedTo(url: string): string {
  const script = `const real = fetch;
    globalThis.fetch = (to, init) =>
      new URL(to).origin === "${new URL(url).origin}" ? real(to, init) : Promise.reject(new Error("Not the test's server"));`;
  return `data:text/javascript,${encodeURIComponent(script)}`;
}

/** The real binary, running. */
export class Cli {
  readonly process: ChildProcessWithoutNullStreams;
  readonly ended: Promise<Result>;
  stderr = "";
  readonly #pieces: Buffer[] = [];

  constructor({ url }: { url: string }, args: string[], { env, cwd = folder(), bin = "bin/waybill.js" }: Setting = {}) {
    const variables = { WAYBILL_URL: url, WAYBILL_ADMIN_KEY: ADMIN_KEY, ...env };
    this.process = spawn(NODE, ["--import", confinedTo(url), resolve(bin), ...args], { cwd, env: variables });
    this.process.stdout.on("data", (piece: Buffer) => this.#pieces.push(piece));
    this.process.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.stderr += text;
    });
    this.ended = once(this.process, "close").then(([code]) => {
      return { code, stdout: this.stdout, stderr: this.stderr, bytes: Buffer.concat(this.#pieces) };
    });
    onTestFinished(() => void this.process.kill("SIGKILL"));
  }

  get stdout(): string {
    return Buffer.concat(this.#pieces).toString();
  }
}

/** Runs a command to its end. A string is split at its spaces. */
export function waybill(gateway: { url: string }, args: string | string[], setting?: Setting): Promise<Result> {
  return new Cli(gateway, typeof args === "string" ? args.split(" ") : args, setting).ended;
}

export interface Served {
  url: string;
  requests: IncomingMessage[];
}

export async function serve(listener: RequestListener): Promise<Served> {
  const requests: IncomingMessage[] = [];
  const server = createServer((request, response) => {
    requests.push(request);
    listener(request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}

/** Sends some of an answer's body on, and ends the connection in its own way. */
export type Delivery = (body: AsyncIterable<Uint8Array>, response: ServerResponse) => Promise<unknown>;

export const intact: Delivery = async (body, response) => {
  for await (const bytes of body) response.write(bytes);
  response.end();
};

/** Stands before a gateway, and delivers its answers in these ways in turn, and all later ones in the last. */
export function unreliable(gateway: TestGateway, ...deliveries: Delivery[]): Promise<Served> {
  return serve(async (request, response) => {
    const deliver = (deliveries.length > 1 ? deliveries.shift() : deliveries[0]) as Delivery;
    const left = new AbortController();
    response.on("close", () => left.abort());
    try {
      const { authorization = "", "last-event-id": lastId } = request.headers;
      const headers = { authorization, ...(lastId && { "last-event-id": String(lastId) }) };
      const answer = await fetch(gateway.url + request.url, { headers, signal: left.signal });
      const kept = [...answer.headers].filter(([name]) => name === "content-type" || name.startsWith("x-waybill"));
      response.writeHead(answer.status, Object.fromEntries(kept)).flushHeaders();
      await deliver(answer.body as AsyncIterable<Uint8Array>, response);
    } catch {
      response.destroy();
    }
  });
}

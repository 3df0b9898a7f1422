import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { convertV4MiniflareOptions, Miniflare, type V4WorkerOptions } from "miniflare";
import OpenAI from "openai";
import type { Stream } from "../../src/config/logging.ts";
import type { GatewayConfig } from "../../src/config/schema.ts";
import type { JsonObject } from "../../src/lib/json.ts";
import type { SessionState } from "../../src/log/sessions/state.ts";
import type { CapturedChunk, RecordedError, Stage, StageName, Summary } from "../../src/records/types.ts";

export const GATEWAY_KEY = "gateway-key-for-tests";
export const ADMIN_KEY = "admin-key-for-tests";

export interface CallRecord extends Summary {
  preview: string | null;
  request: { headers: Record<string, string>; body: JsonObject; rawBody: string | null; changes: string[] };
  response: { status: number; headers: Record<string, string>; body: OpenAI.ChatCompletion; changes: string[] };
  error: RecordedError | null;
  debugInfo: JsonObject | null;
  chunks: CapturedChunk[];
}

export interface GatewayOptions {
  config?: GatewayConfig;
  /** Variables and secrets, over the two keys. `undefined` unsets one. */
  vars?: JsonObject;
  /** The name of a bundle that `build` has made. */
  entry?: string;
  /** For benchmarks: `url` then skips the router that the local runtime puts in front. */
  isDirect?: boolean;
  hasInspector?: boolean;
  /** Makes every request come through Cloudflare Access. */
  access?: V4WorkerOptions["access"];
  /** Answers the Worker's outgoing requests in place of the network. */
  outbound?: V4WorkerOptions["outboundService"];
}

type Bucket = Awaited<ReturnType<Miniflare["getR2Bucket"]>>;

interface WranglerConfig {
  compatibility_date: string;
  durable_objects: { bindings: { name: string; class_name: string }[] };
}

/** As `build` left it. Loading Wrangler to read it again would cost each test file a second. */
export function wranglerConfig(): WranglerConfig {
  return JSON.parse(readFileSync(join(process.env.WAYBILL_BUILD as string, "wrangler.json"), "utf8"));
}

/** The built Worker on workerd, behind a real socket, with the bindings of `wrangler.toml`. */
export class TestGateway {
  url = "";
  /** What the Worker has written to its console. */
  readonly console: string[] = [];
  runtime!: Miniflare;
  #options: GatewayOptions = {};
  readonly statePath = mkdtempSync(join(tmpdir(), "waybill-state-"));

  async start(options: GatewayOptions = {}): Promise<this> {
    this.#options = { ...this.#options, ...options };
    const { config = {}, vars, entry = "product", outbound, isDirect, hasInspector } = this.#options;
    const directory = join(process.env.WAYBILL_BUILD as string, entry);
    const variables = { GATEWAY_API_KEY: GATEWAY_KEY, ADMIN_API_KEY: ADMIN_KEY, GATEWAY_CONFIG: config, ...vars };
    const { compatibility_date, durable_objects } = wranglerConfig();
    this.runtime = new Miniflare(
      convertV4MiniflareOptions({
        name: "waybill",
        modules: true,
        modulesRoot: directory,
        scriptPath: join(directory, readdirSync(directory).find((name) => name.endsWith(".js")) as string),
        compatibilityDate: compatibility_date,
        bindings: JSON.parse(JSON.stringify(variables)),
        r2Buckets: ["LOGS"],
        durableObjects: Object.fromEntries(
          durable_objects.bindings.map(({ name, class_name }) => [name, { className: class_name, useSQLite: true }]),
        ),
        outboundService: outbound,
        resourcePersistencePath: this.statePath,
        access: this.#options.access,
        unsafeTriggerHandlers: true,
        ...(isDirect && { unsafeDirectSockets: [{ port: 0 }] }),
        ...(hasInspector && { inspectorPort: 0 }),
        cf: false,
        handleStructuredLogs: ({ message }: { message: string }) => {
          if (process.env.WAYBILL_TEST_LOGS) console.log(message);
          this.console.push(message);
        },
      }),
    );
    this.url = (await (isDirect ? this.runtime.unsafeGetDirectURL("waybill") : this.runtime.ready)).origin;
    return this;
  }

  /** Kills the runtime and starts it again on the same storage, as a crash or a deploy would. */
  async restart(options?: GatewayOptions): Promise<void> {
    await this.runtime.dispose();
    await this.start(options);
  }

  async stop(): Promise<void> {
    await this.runtime.dispose();
    rmSync(this.statePath, { recursive: true, force: true });
  }

  openai(headers: Record<string, string> = {}): OpenAI {
    return new OpenAI({ baseURL: `${this.url}/v1`, apiKey: GATEWAY_KEY, maxRetries: 0, defaultHeaders: headers });
  }

  /** A caller's request. A plain object is sent as JSON, anything else as it is. */
  post(path: string, body: unknown, headers: Record<string, string> = {}, signal?: AbortSignal): Promise<Response> {
    const isPlain = Object.getPrototypeOf(body) === Object.prototype;
    return fetch(this.url + path, {
      method: "POST",
      headers: { authorization: `Bearer ${GATEWAY_KEY}`, ...headers },
      body: isPlain ? JSON.stringify(body) : (body as BodyInit),
      duplex: "half",
      signal,
    } as RequestInit);
  }

  /** Makes a chat call and reads it to its end. `body` adds to a minimal request. */
  async chat(body: JsonObject = {}, headers: Record<string, string> = {}): Promise<Answered> {
    const request = { model: "acme/large", messages: [{ role: "user", content: "Hello" }], ...body };
    return answered(await this.post("/v1/chat/completions", request, headers));
  }

  admin(path: string, init: RequestInit = {}): Promise<Response> {
    return fetch(`${this.url}/admin${path}`, { ...init, headers: { authorization: `Bearer ${ADMIN_KEY}` } });
  }

  async adminJson<T = JsonObject>(path: string, init?: RequestInit): Promise<T> {
    const response = await this.admin(path, init);
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
    return (await response.json()) as T;
  }

  /** Issues a key, and returns the headers that use it. */
  async issueKey(settings: JsonObject): Promise<{ authorization: string }> {
    const { key } = await this.adminJson("/keys", { method: "POST", body: JSON.stringify(settings) });
    return { authorization: `Bearer ${key}` };
  }

  record(id: string | null | undefined): Promise<CallRecord> {
    return this.adminJson(`/requests/${id}`);
  }

  session(id: string): Promise<SessionState> {
    return this.adminJson(`/sessions/${encodeURIComponent(id)}`);
  }

  async flush(): Promise<void> {
    await this.adminJson("/flush", { method: "POST" });
  }

  /** Fires cron as if it were `days` from now. */
  async cron(days = 0): Promise<Response> {
    // The route belongs to the local runtime's router, which a direct socket skips.
    const { origin } = await this.runtime.ready;
    return fetch(`${origin}/cdn-cgi/local/scheduled?time=${Math.round(Date.now() + days * 86_400_000)}`);
  }

  /** The raw bytes of everything that the runtime has stored, as text. */
  objectFiles(): string {
    const files = readdirSync(this.statePath, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    return files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), "latin1")).join();
  }

  bucket(): Promise<Bucket> {
    return this.runtime.getR2Bucket("LOGS");
  }

  async keys(prefix = ""): Promise<string[]> {
    const bucket = await this.bucket();
    const keys: string[] = [];
    for (let cursor: string | undefined, more = true; more; ) {
      const page = await bucket.list({ prefix, cursor });
      keys.push(...page.objects.map((object) => object.key));
      more = page.truncated;
      cursor = page.truncated ? page.cursor : undefined;
    }
    return keys;
  }

  /** The text of all the objects under `prefix`, read from the bucket itself and not through the gateway. */
  async stored(prefix = ""): Promise<string> {
    const bucket = await this.bucket();
    let text = "";
    for (const key of await this.keys(prefix)) {
      const bytes = Buffer.from((await (await bucket.get(key))?.arrayBuffer()) ?? new ArrayBuffer(0));
      text += (key.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString();
    }
    return text;
  }

  async lines<Line = CallRecord>(stream: Stream, base = "logs"): Promise<Line[]> {
    return parseLines(await this.stored(`${base}/${stream}/`));
  }

  /** How many lines each stream of calls holds for one call. */
  async copiesOf(id: string): Promise<Record<string, number>> {
    const copies: Record<string, number> = {};
    for (const stream of ["pipeline", "requests", "responses", "errors"] as const) {
      copies[stream] = (await this.lines(stream)).filter((line) => line.requestId === id).length;
    }
    return copies;
  }
}

export const AS_SUCCESS = { pipeline: 1, requests: 1, responses: 1, errors: 0 };
export const AS_FAILURE = { pipeline: 1, requests: 0, responses: 0, errors: 1 };

export interface Answered {
  id: string;
  status: number;
  headers: Headers;
  text: string;
  /** The body, if it is JSON. */
  json: OpenAI.ChatCompletion & { error: OpenAI.ErrorObject };
  /** The data of each event, if it is a stream. */
  events: string[];
}

export async function answered(response: Response): Promise<Answered> {
  const { status, headers } = response;
  const text = await response.text();
  const json = headers.get("content-type")?.includes("json") ? JSON.parse(text) : undefined;
  const events = [...text.matchAll(/^data: ([^\n]*)/gm)].map((match) => match[1] as string);
  return { id: headers.get("x-request-id") as string, status, headers, text, json, events };
}

export function stageOf({ stages }: Summary, name: StageName): Stage | undefined {
  return stages.find(({ stage }) => stage === name);
}

export function parseLines<Line = CallRecord>(text: string): Line[] {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line) as Line);
}

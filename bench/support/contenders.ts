import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { GATEWAY_KEY, type GatewayOptions, TestGateway, wranglerConfig } from "../../test/support/gateway.ts";
import type { Contender } from "./load.ts";
import { newestRuntimePid } from "./measure.ts";

const PROVIDER_KEY = "provider-key-for-benchmarks";
/** The Node that started npm, and not the newer one that this project brings along. */
const HOST_NODE = process.env.npm_node_execpath ?? process.execPath;
const plain = { headers: () => ({}), model: ({ model }) => model } satisfies Partial<Contender>;

export function direct(upstream: string): Contender {
  return { ...plain, name: "direct", url: upstream, stop: () => undefined };
}

async function bareWorker(name: string, script: string, bindings: object = {}): Promise<Contender> {
  const options = {
    name: "bare",
    modules: true,
    script,
    compatibilityDate: wranglerConfig().compatibility_date,
    cf: false,
    unsafeDirectSockets: [{ port: 0 }],
  };
  const runtime = new Miniflare(convertV4MiniflareOptions({ ...options, ...bindings }));
  const { origin } = await runtime.unsafeGetDirectURL("bare");
  return { ...plain, name, url: origin, pid: newestRuntimePid(), stop: () => runtime.dispose() };
}

/** The least that a Worker can do and still be a gateway. It looks at nothing and records nothing. */
export function floor(upstream: string): Promise<Contender> {
  return bareWorker(
    "floor",
    `export default { fetch: (request) => fetch("${upstream}" + new URL(request.url).pathname, request) };`,
  );
}

/** Shows how much of the cost is the runtime's own storage. */
export async function storingFloor(upstream: string): Promise<Contender> {
  const contender = await bareWorker(
    "floor, storing raw bytes",
    readFileSync("bench/support/storing-worker.js", "utf8"),
    {
      bindings: { UPSTREAM: upstream },
      r2Buckets: ["LOGS"],
      durableObjects: { STORE: { className: "Store", useSQLite: true } },
    },
  );
  const settle = async (): Promise<void> => {
    await (await fetch(`${contender.url}/flush`)).text();
  };
  return { ...contender, settle };
}

/** Waybill with its default settings. Each connection is a session, and calls are priced. */
export async function waybill(
  upstream: string,
  options: GatewayOptions = {},
): Promise<Contender & { gateway: TestGateway }> {
  const at = (protocol: string): object => ({ protocol, baseUrl: `${upstream}/v1`, apiKey: PROVIDER_KEY });
  const config = {
    providers: { openai: at("openai"), anthropic: at("anthropic") },
    prices: { "*": { input: 2, output: 8 } },
    ...options.config,
  };
  const gateway = await new TestGateway().start({ isDirect: true, ...options, config });
  return {
    name: "Waybill",
    gateway,
    url: gateway.url,
    pid: newestRuntimePid(),
    headers: (_workload, connection) => ({
      authorization: `Bearer ${GATEWAY_KEY}`,
      "x-session-id": `session-${connection}`,
    }),
    model: ({ protocol, model }) => `${protocol}/${model}`,
    settle: () => gateway.flush(),
    async verify(calls) {
      const ids = (await gateway.lines("pipeline")).filter((line) => line.success).map((line) => line.requestId);
      if (ids.length !== calls || new Set(ids).size !== calls)
        throw new Error(`${ids.length} of ${calls} calls are in the bucket.`);
    },
    stop: () => gateway.stop(),
  };
}

export async function storingOnce(upstream: string): Promise<Contender> {
  const contender = await waybill(upstream, { config: { logging: { history: "once" } } });
  return { ...contender, name: "Waybill, history once" };
}

/** Shows how much of the cost is the record. */
export async function withoutLog(upstream: string): Promise<Contender> {
  const contender = await waybill(upstream, { config: { logging: { enabled: false } } });
  return { ...contender, name: "Waybill, logging off", settle: undefined, verify: undefined };
}

/** Portkey's gateway from npm, in a temporary folder. It runs on Node, and stores nothing. */
export async function portkey(upstream: string): Promise<Contender> {
  const folder = mkdtempSync(join(tmpdir(), "waybill-peer-"));
  // With 1.19 of its HTTP server, Portkey 1.15.2 answers every streamed call with a 500 ("TypeError: immutable").
  writeFileSync(join(folder, "package.json"), JSON.stringify({ overrides: { "@hono/node-server": "1.13.8" } }));
  execFileSync("npm", ["install", "--prefix", folder, "--ignore-scripts", "--loglevel=error", "@portkey-ai/gateway"], {
    stdio: "ignore",
  });
  const installed = join(folder, "node_modules/@portkey-ai/gateway");
  const port = await freePort();
  const child = spawn(HOST_NODE, [join(installed, "build/start-server.js"), `--port=${port}`, "--headless"], {
    stdio: "ignore",
  });
  const url = `http://127.0.0.1:${port}`;
  for (let tries = 0; tries < 100 && !(await fetch(url).catch(() => undefined)); tries++) await sleep(100);
  return {
    ...plain,
    name: `Portkey ${JSON.parse(readFileSync(join(installed, "package.json"), "utf8")).version}, Node ${execFileSync(HOST_NODE, ["-v"], { encoding: "utf8" }).trim()}`,
    url,
    pid: child.pid,
    headers: ({ protocol }) => ({
      authorization: `Bearer ${PROVIDER_KEY}`,
      "x-portkey-provider": protocol,
      "x-portkey-custom-host": `${upstream}/v1`,
    }),
    stop() {
      child.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

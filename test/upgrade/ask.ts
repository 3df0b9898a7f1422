import { createHash } from "node:crypto";
import { ADMIN_KEY, GATEWAY_KEY } from "../support/gateway.ts";
import type { Deployment } from "./deployment.ts";

export type Fields = Record<string, unknown>;

export interface Answer<Body = unknown> {
  status: number;
  headers: Record<string, string>;
  body: Body;
}

/** Headers whose values differ from run to run, or grow with any new field. */
const UNSTEADY = /^(server-timing|access-control-expose-headers|x-waybill-(next-)?cursor|(x-(waybill-)?)?request-id)$/;
const OF_THE_TRANSPORT = /^(date|connection|keep-alive|content-length|content-encoding|transfer-encoding)$/;

/** `route` is a method and a path. The key is the one that the path needs, unless `headers` has another. */
export function request(gateway: Deployment, route: string, body?: unknown, headers = {}): Promise<Response> {
  const [method, path] = route.split(" ") as [string, string];
  const authorization = `Bearer ${path.startsWith("/v1/") ? GATEWAY_KEY : ADMIN_KEY}`;
  // Compressing large records would take much of the test's time.
  const all = { authorization, "accept-encoding": "identity", ...headers };
  return fetch(gateway.url + path, { method, headers: all, body: JSON.stringify(body) });
}

export async function ask<Body = Fields>(...asked: Parameters<typeof request>): Promise<Answer<Body>> {
  return answerOf(await request(...asked));
}

export async function askMcp<Result>(gateway: Deployment, method: string, params = {}): Promise<Result> {
  const headers = { "content-type": "application/json", accept: "application/json, text/event-stream" };
  const { body } = await ask<unknown>(gateway, "POST /mcp", { jsonrpc: "2.0", id: 1, method, params }, headers);
  return ([body].flat()[0] as { result: Result }).result;
}

/** An answer in a form that can be compared field by field. */
export async function answerOf<Body>(response: Response): Promise<Answer<Body>> {
  const headers = [...response.headers]
    .filter(([name]) => !OF_THE_TRANSPORT.test(name))
    .map(([name, value]) => [name, UNSTEADY.test(name) ? "present" : value]);
  const bytes = Buffer.from(await response.arrayBuffer());
  const body = parse(bytes, response.headers.get("content-type") ?? "") as Body;
  return { status: response.status, headers: Object.fromEntries(headers), body };
}

function parse(bytes: Buffer, type: string): unknown {
  const text = bytes.toString();
  if (type.includes("ndjson")) return text.split("\n").filter(Boolean).map(jsonOrText);
  if (type.includes("json")) return jsonOrText(text);
  if (type.includes("event-stream")) return [...text.matchAll(/^data: (.*)/gm)].map(([, data]) => jsonOrText(data));
  if (type.includes("csv")) return rowsOf(text);
  return { sha256: createHash("sha256").update(bytes).digest("hex") };
}

function jsonOrText(text = ""): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** By the names of the columns, so that one may be added. Line breaks in a cell are quoted, and rows end in CRLF. */
function rowsOf(csv: string): Fields[] {
  const rows: unknown[][] = [[]];
  for (const [, quoted, plain, end] of csv.matchAll(/(?:"((?:[^"]+|"")*)"|([^",\r]*))(,|\r\n)/gy)) {
    rows.at(-1)?.push(jsonOrText(quoted?.replaceAll('""', '"') ?? plain));
    if (end !== ",") rows.push([]);
  }
  const [columns = [], ...records] = rows.slice(0, -1);
  return records.map((cells) => Object.fromEntries(cells.map((cell, index) => [columns[index], cell])));
}

import { messageOf } from "../../lib/errors.ts";
import { asObject, asString } from "../../lib/json.ts";
import { within } from "../../lib/time.ts";
import { ApiError, CliError, ConnectionError, UnreachableError, UsageError } from "./errors.ts";
import { membersOf } from "./json.ts";
import { adminKeyOf, type Target } from "./target.ts";
import { escapeJson, parseEscaped } from "./terminal.ts";

const ANSWER_TIMEOUT_MS = 60_000;
const DROPPED_CODES = ["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"];

export type Query = [name: string, value: string][];

export interface Ask {
  method?: string;
  query?: Query;
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

export interface Page<Item> {
  data: Item[];
  nextCursor: string | null;
}

/** The gateway's HTTP API. */
export class Api {
  readonly target: Target;

  constructor(target: Target) {
    this.target = target;
  }

  /** Any answer but a redirect, which could lead the key elsewhere. It sends no key by itself. */
  async send(path: string, { method, query = [], body, headers, signal }: Ask = {}): Promise<Response> {
    const { url, isLocal, accessHeaders } = this.target;
    const search = query.length > 0 ? `?${new URLSearchParams(query)}` : "";
    const init = {
      method,
      headers: { ...accessHeaders, ...headers },
      signal,
      body: JSON.stringify(body),
      redirect: "manual",
    } as const;
    const response = await fetch(url + path + search, init).catch((error: unknown) => {
      const hint = isLocal
        ? 'Start the gateway with "npm start", or set WAYBILL_URL to where it runs.'
        : "Check WAYBILL_URL and your connection.";
      const Failure = DROPPED_CODES.includes(causeOf(error).code ?? "") ? ConnectionError : UnreachableError;
      throw new Failure(`Cannot reach ${url}: ${reasonOf(error)}.`, hint);
    });
    if (response.status < 300 || response.status >= 400) return response;
    await response.body?.cancel();
    const destination = response.headers.get("location")?.split("?")[0] ?? "another address";
    const hint = destination.includes("/cdn-cgi/access/")
      ? "It is behind Cloudflare Access. Set WAYBILL_ACCESS_ID and WAYBILL_ACCESS_SECRET to a service token that it allows."
      : "Redirects are not followed. Set WAYBILL_URL to the gateway's own address.";
    throw new CliError(`${url} redirects to ${destination}.`, hint);
  }

  /** A successful answer from a route under `/admin`. */
  async open(path: string, ask: Ask = {}): Promise<Response> {
    const headers = { ...ask.headers, authorization: `Bearer ${adminKeyOf(this.target)}` };
    const response = await this.send(`/admin${path}`, { ...ask, headers });
    if (response.ok) return response;
    const { status } = response;
    const error = asObject(membersOf(await response.text().catch(() => "")).error);
    const [code, message] = [asString(error.code), asString(error.message)];
    if (!message) throw new ApiError(status, code, `${this.target.url} answered HTTP ${status}.`, "Check WAYBILL_URL.");
    if (code === "invalid_request") throw new UsageError(message);
    if (code !== "invalid_api_key") throw new ApiError(status, code, message);
    const hint =
      this.target.keySource === "WAYBILL_ADMIN_KEY"
        ? "It must be the gateway's ADMIN_API_KEY or a live key with the role reader or admin, not a caller's key."
        : "If that file has changed, restart the gateway. If this is another gateway, set WAYBILL_ADMIN_KEY.";
    throw new ApiError(status, code, `${this.target.url} refused the admin key in ${this.target.keySource}.`, hint);
  }

  /** An answer's JSON as it was written, long integers included, and safe to print. */
  async json(path: string, ask: Ask = {}): Promise<string> {
    const response = await this.open(path, { signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS), ...ask });
    const text = await response.text().catch(brokenOff);
    if (Object.keys(membersOf(text)).length === 0) throw this.notWaybill();
    return escapeJson(text);
  }

  /** An answer for display, with every string escaped. */
  async read<Value>(path: string, ask?: Ask): Promise<Value> {
    return parseEscaped(await this.json(path, ask));
  }

  notWaybill(): CliError {
    const hint = "Set WAYBILL_URL to the gateway's address.";
    return new CliError(`What answers at ${this.target.url} is not a Waybill gateway.`, hint);
  }
}

/** A body's bytes as they arrive. Silence for `idleMs` counts as a break; the time that the reader takes does not. */
export async function* bytesOf(response: Response, idleMs: number): AsyncGenerator<Uint8Array> {
  const reader = (response.body as ReadableStream<Uint8Array>).getReader();
  try {
    for (;;) {
      const next = await within(idleMs, reader.read().catch(brokenOff));
      if (!next) throw new ConnectionError(`The gateway sent nothing for ${idleMs / 1000} s.`);
      if (next.done) return;
      yield next.value;
    }
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

function brokenOff(error: unknown): never {
  throw new ConnectionError(`The connection broke off: ${reasonOf(error)}.`);
}

/** `fetch` says only "fetch failed", and keeps the reason in `cause`. */
function causeOf(error: unknown): { code?: string; message?: string } {
  return (error as { cause?: object }).cause ?? {};
}

function reasonOf(error: unknown): string {
  const cause = causeOf(error);
  if ((error as Error).name === "TimeoutError") return "no answer in time";
  if (cause.code === "ECONNREFUSED") return "nothing is listening there";
  return (cause.message || cause.code || messageOf(error)).trim();
}

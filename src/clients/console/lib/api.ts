import { asObject, asString, parseJson, tryParseJson } from "../../../lib/json.ts";

const KEY_ITEM = "waybill-admin-key";

/** Fired on `window` when the admin key is set or forgotten. */
export const KEY_CHANGED = "waybill-key-changed";

export class ApiError extends Error {
  /** 0 if the gateway did not answer. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export interface CallOptions {
  method?: string;
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

function adminKey(): string | null {
  return sessionStorage.getItem(KEY_ITEM);
}

export function setAdminKey(key: string | null): void {
  if (key === null) sessionStorage.removeItem(KEY_ITEM);
  else sessionStorage.setItem(KEY_ITEM, key);
  dispatchEvent(new Event(KEY_CHANGED));
}

/** Calls an admin route and gives its response, whatever the status. */
export async function send(path: string, { method, body, headers, signal }: CallOptions = {}): Promise<Response> {
  const key = adminKey();
  const response = await fetch(`/admin${path}`, {
    method: method ?? (body === undefined ? "GET" : "POST"),
    headers: { ...(key && { authorization: `Bearer ${key}` }), "content-type": "application/json", ...headers },
    body: JSON.stringify(body),
    redirect: "manual",
    signal,
  }).catch((error: unknown) => {
    throw signal?.aborted ? error : new ApiError(0, "The gateway did not answer. Is it running?");
  });
  // No admin route redirects. Access does, to its login page.
  if (response.type === "opaqueredirect") throw new ApiError(0, "Your sign-in has ended. Reload the page to renew it.");
  // A provider's 401, passed on by the playground or a replay, comes without this header.
  if (response.status === 401 && response.headers.has("www-authenticate") && adminKey()) setAdminKey(null);
  return response;
}

export function errorOf(status: number, text: string): ApiError {
  const message = asString(asObject(asObject(tryParseJson(text)).error).message);
  return new ApiError(status, message ?? `The gateway answered ${status}.`);
}

/** Like `send`, but throws unless it succeeded. */
export async function request(path: string, options?: CallOptions): Promise<Response> {
  const response = await send(path, options);
  if (!response.ok) throw errorOf(response.status, await response.text());
  return response;
}

export async function requestJson<T>(path: string, options?: CallOptions): Promise<T> {
  return parseJson(await (await request(path, options)).text()) as T;
}

export function recordPath(id: string): string {
  return `/requests/${encodeURIComponent(id)}`;
}

export function promptPath(name: string): string {
  return `/prompts/${encodeURIComponent(name)}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

import type { Endpoint } from "../../call/state.ts";
import { own } from "../../lib/json.ts";
import { geminiInbound } from "../../protocols/gemini/inbound/adapter.ts";
import { asJsonArray } from "../../protocols/gemini/inbound/json-array.ts";
import { batchEmbedContents, countTokens, embedContent } from "../../protocols/gemini/inbound/side-calls.ts";

export const GEMINI_VERSIONS = ["v1beta", "v1alpha", "v1"];
export const GOOGLE_KEY_HEADER = "x-goog-api-key";

export const GEMINI_METHODS = {
  generateContent: { kind: "chat" },
  streamGenerateContent: { kind: "chat" },
  countTokens: { kind: "countTokens", side: countTokens },
  embedContent: { kind: "embeddings", side: embedContent },
  batchEmbedContents: { kind: "embeddings", side: batchEmbedContents },
} satisfies Record<string, Pick<Endpoint, "kind" | "side">>;

/** A model's name may have slashes and colons of its own. */
const CALL_PATH = /^\/v1(?:beta|alpha)?\/models\/(.+)(?::|%3A)(\w+)$/i;

/** Under `/v1`, Google's way of sending the key tells its model list from OpenAI's. */
export function isGeminiRequest({ url, headers, method }: Request): boolean {
  const { pathname, searchParams } = new URL(url);
  if (/^\/v1(beta|alpha)\//.test(pathname)) return true;
  const isGoogles = method === "POST" || headers.has(GOOGLE_KEY_HEADER) || searchParams.has("key");
  return isGoogles && /^\/v1\/models(\/|$)/.test(pathname);
}

export function geminiEndpointAt({ pathname, searchParams }: URL): Endpoint | undefined {
  const [, name = "", method = ""] = CALL_PATH.exec(pathname) ?? [];
  const found = own<Pick<Endpoint, "kind" | "side">>(GEMINI_METHODS, method);
  if (!found) return undefined;
  const stream = method === "streamGenerateContent";
  return {
    ...found,
    inbound: geminiInbound,
    inPath: { model: decoded(name), ...(found.kind === "chat" && { stream }) },
    streamAsJson: stream && (searchParams.get("alt") ?? searchParams.get("$alt")) !== "sse" ? asJsonArray : undefined,
  };
}

/** The URL at which to make a stored call again, perhaps of another model. Undefined if it was not one of these. */
export function geminiUrlFor(path: string, model: string | undefined, base: string): URL | undefined {
  const [, name, method] = CALL_PATH.exec(path) ?? [];
  return method
    ? new URL(`/v1beta/models/${model ? encodeURIComponent(model) : name}:${method}?alt=sse`, base)
    : undefined;
}

function decoded(name: string): string {
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

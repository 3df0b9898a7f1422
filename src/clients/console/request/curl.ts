import { asString, pretty } from "../../../lib/json.ts";
import type { CallRecord } from "../../../records/types.ts";
import { base64Of, fetchMedia, MEDIA_TAG } from "../lib/files.ts";

const KEPT_HEADERS = /^(x-(session-id|user-id|waybill-(tags|metadata|debug))|anthropic-(version|beta)|openai-beta)$/;
/** A terminal acts on these when they are pasted, even inside quotes. */
const CONTROL = /\p{Cc}/gu;
/** The fields that hold bare base64. Everywhere else a file was a data URI. */
const BARE_FIELDS = ["data", "result"];

function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** The caller's route. The stored path of a playground call or a replay is an admin route. */
function pathOf({ operation, protocol, request }: CallRecord): string {
  if (protocol === "gemini" && request) return request.path + (operation === "streamChat" ? "?alt=sse" : "");
  if (operation === "embeddings") return "/v1/embeddings";
  if (operation === "countTokens") return "/v1/messages/count_tokens";
  if (protocol === "anthropic") return "/v1/messages";
  return protocol === "openai-responses" ? "/v1/responses" : "/v1/chat/completions";
}

async function withMedia(body: unknown): Promise<string> {
  const ids = new Set([...pretty(body).matchAll(MEDIA_TAG)].map(([, , id]) => id as string));
  const files = new Map(
    await Promise.all([...ids].map(async (id) => [id, await base64Of(await fetchMedia(id))] as const)),
  );
  const restore = (name: string, value: unknown): unknown =>
    asString(value)?.replace(MEDIA_TAG, (_tag, type: string, id: string, at: number, text: string) => {
      // The record keeps any header that a tag does not imply.
      const isBare = at === 0 ? BARE_FIELDS.includes(name) : text.endsWith(";base64,", at);
      return (isBare ? "" : `data:${type};base64,`) + files.get(id);
    }) ?? value;
  return JSON.stringify(body, restore, 2);
}

/** A command for a POSIX shell that makes the call again. The body goes by standard input, which has no size limit. */
export async function curlOf(record: CallRecord): Promise<string> {
  const { headers, body, rawBody } = record.request ?? {};
  const kept = Object.entries(headers ?? {}).filter(([name]) => KEPT_HEADERS.test(name));
  const command = [
    `curl ${quote(location.origin + pathOf(record))}`,
    '-H "Authorization: Bearer $GATEWAY_API_KEY"',
    "-H 'content-type: application/json'",
    ...kept.map(([name, value]) => `-H ${quote(`${name}: ${value}`.replace(CONTROL, " "))}`),
    "--data-binary @-",
  ].join(" \\\n  ");

  if (typeof rawBody === "string") {
    const octal = (char: string): string =>
      [...new TextEncoder().encode(char)].map((byte) => `\\0${byte.toString(8).padStart(3, "0")}`).join("");
    return `printf %b ${quote(rawBody.replaceAll("\\", "\\\\").replace(CONTROL, octal))} | ${command}\n`;
  }
  // JSON has escaped the other control characters, and none of its lines can be the bare word that ends the document.
  const json = (await withMedia(body)).replace(/[\u007f-\u009f]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`);
  return `${command} <<'JSON'\n${json}\nJSON\n`;
}

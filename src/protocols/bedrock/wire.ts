// Bedrock's answers, in the forms that every other provider uses: server-sent events, and errors that name their code.
import { Buffer } from "node:buffer";
import { MEGABYTE, readUpTo } from "../../lib/bytes.ts";
import { messageOf } from "../../lib/errors.ts";
import { asObject, asString, type JsonObject, own, tryParseJson } from "../../lib/json.ts";
import { type Frame, FrameDecoder } from "./event-stream.ts";

/** An exception in a stream has no status. Any that is not here is the server's fault. */
const STATUS_OF_EXCEPTION: Record<string, number> = {
  validationException: 400,
  accessDeniedException: 403,
  throttlingException: 429,
  serviceUnavailableException: 503,
  modelTimeoutException: 504,
};

export async function withUsualFraming(response: Response): Promise<Response> {
  const { body, status } = response;
  const code = response.headers.get("x-amzn-errortype")?.split(":")[0];
  const isFramed = response.headers.get("content-type")?.includes("vnd.amazon.eventstream");
  if (!body || !(response.ok ? isFramed : code)) return response;

  const headers = new Headers(response.headers);
  headers.delete("content-length");
  headers.set("content-type", response.ok ? "text/event-stream" : "application/json");
  if (response.ok) return new Response(body.pipeThrough(framesToEvents()), { status, headers });
  const text = new TextDecoder().decode(await readUpTo(body, MEGABYTE));
  return new Response(JSON.stringify(errorOf(code, text)), { status, headers });
}

function errorOf(code: string | undefined, text: string, status?: number): JsonObject {
  const { message, Message, error } = asObject(tryParseJson(text));
  return { error: { message: asString(message ?? Message) ?? text, code, status_code: status, ...asObject(error) } };
}

function framesToEvents(): TransformStream<Uint8Array, Uint8Array> {
  const decoder = new FrameDecoder();
  return new TransformStream({
    transform(bytes, controller): void {
      let text = "";
      let isDamaged = false;
      try {
        for (const frame of decoder.push(bytes)) text += eventOf(frame);
      } catch (cause) {
        const message = `The provider's stream is damaged: ${messageOf(cause)}.`;
        text += event("error", JSON.stringify(errorOf("invalid_provider_response", message, 502)));
        isDamaged = true;
      }
      if (text) controller.enqueue(new TextEncoder().encode(text));
      if (isDamaged) controller.terminate();
    },
  });
}

function eventOf({ headers, payload }: Frame): string {
  const code = headers.get(":exception-type") ?? headers.get(":error-code");
  if (code) {
    const status = own(STATUS_OF_EXCEPTION, code.charAt(0).toLowerCase() + code.slice(1)) ?? 502;
    return event("error", JSON.stringify(errorOf(code, headers.get(":error-message") ?? payload, status)));
  }
  const name = headers.get(":event-type");
  if (name !== "chunk") return event(name, payload);
  // The model's own event, wrapped once more.
  const data = Buffer.from(asString(asObject(tryParseJson(payload)).bytes) ?? "", "base64").toString();
  return event(asString(asObject(tryParseJson(data)).type), data);
}

/** In JSON, a line break can only be white space. */
function event(name: string | undefined, json: string): string {
  return `event: ${name?.replace(/\W/g, "") || "message"}\ndata: ${json.replace(/[\r\n]/g, " ")}\n\n`;
}

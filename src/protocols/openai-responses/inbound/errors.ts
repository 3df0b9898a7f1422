import type { GatewayError } from "../../../lib/errors.ts";
import { asNumber, asObject, tryParseJson } from "../../../lib/json.ts";
import { delayIn } from "../../error-kinds.ts";
import { openAiErrorBody, recoded } from "../../openai-chat/inbound/errors.ts";
import type { SseEvent } from "../../sse.ts";
import { toSse } from "../events.ts";

/** The SDKs raise on the first event. Codex looks only at the second, and knows only OpenAI's codes. */
export function errorEvents(error: GatewayError, last: SseEvent | undefined): SseEvent[] {
  const previous = asObject(last && tryParseJson(last.data));
  const sequence = (asNumber(previous.sequence_number) ?? -1) + 1;
  const { message, code, details } = error;
  const response = {
    object: "response",
    ...asObject(previous.response),
    status: "failed",
    error: { code: recoded(error).code ?? error.type, message: withDelay(error) },
  };
  return [
    {
      type: "error",
      code,
      message,
      param: details.param ?? null,
      ...openAiErrorBody(error),
      sequence_number: sequence,
    },
    { type: "response.failed", response, sequence_number: sequence + 1 },
  ].map(toSse);
}

/** An event has no `retry-after`, so OpenAI puts the wait in the message. */
function withDelay({ message, details: { retryAfterMs } }: GatewayError): string {
  const isUnsaid = retryAfterMs !== undefined && delayIn(message) === undefined;
  return isUnsaid ? `${message} Please try again in ${Math.ceil(retryAfterMs / 1000)}s.` : message;
}

/** Codex gives up on a 400 or a 429, but compacts or waits when a stream fails for the same reason, as OpenAI's do. */
export function wantsErrorAsStream({ details: { kind } }: GatewayError, headers: Headers): boolean {
  const isCodex = headers.get("originator")?.toLowerCase().startsWith("codex") ?? false;
  return isCodex && (kind === "overflow" || kind === "rate_limit");
}

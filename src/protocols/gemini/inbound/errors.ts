import { GatewayError } from "../../../lib/errors.ts";
import { asArray, asObjects, asString, type JsonObject } from "../../../lib/json.ts";

const NAME_OF_STATUS: Record<number, string> = {
  401: "UNAUTHENTICATED",
  402: "RESOURCE_EXHAUSTED",
  403: "PERMISSION_DENIED",
  404: "NOT_FOUND",
  408: "DEADLINE_EXCEEDED",
  409: "ABORTED",
  429: "RESOURCE_EXHAUSTED",
  499: "CANCELLED",
  501: "UNIMPLEMENTED",
  502: "UNAVAILABLE",
  503: "UNAVAILABLE",
  504: "DEADLINE_EXCEEDED",
  529: "UNAVAILABLE",
};
const DETAIL_TYPE = "type.googleapis.com/google.rpc.";
const OVERFLOW_WORDS = "exceeds the maximum number of tokens allowed";

/** An error of Google's own keeps its name and details. Any other has its code as the `reason` of a detail. */
export function geminiErrorBody({
  status,
  code,
  message,
  details: { upstream, retryAfterMs },
}: GatewayError): JsonObject {
  const { status: ownName, code: ownCode, details: ownDetails } = upstream?.fields ?? {};
  const isGoogles = typeof ownCode === "number" && /^[A-Z_]+$/.test(asString(ownName) ?? "");
  const details = isGoogles ? [...asArray(ownDetails)] : [];
  if (!isGoogles && code) details.push({ "@type": `${DETAIL_TYPE}ErrorInfo`, reason: code, domain: "waybill" });
  // Gemini's clients look here, and not at `retry-after`.
  if (retryAfterMs !== undefined && !asObjects(details).some(({ retryDelay }) => retryDelay)) {
    details.push({ "@type": `${DETAIL_TYPE}RetryInfo`, retryDelay: `${Math.ceil(retryAfterMs / 1000)}s` });
  }
  const name = isGoogles ? ownName : (NAME_OF_STATUS[status] ?? (status < 500 ? "INVALID_ARGUMENT" : "INTERNAL"));
  return { error: { code: status, message, status: name, ...(details.length > 0 && { details }) } };
}

/** Google has no code for an overflow, so clients go by its words. */
export function inGeminiWords(error: GatewayError): GatewayError {
  const { status, code, message, details } = error;
  if (details.kind !== "overflow" || message.includes(OVERFLOW_WORDS)) return error;
  return new GatewayError(status, code, `The input token count ${OVERFLOW_WORDS}: ${message}`, details);
}

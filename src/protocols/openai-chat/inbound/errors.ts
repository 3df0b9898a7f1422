import { type ErrorKind, GatewayError } from "../../../lib/errors.ts";
import type { JsonObject } from "../../../lib/json.ts";

const CODES: Partial<Record<ErrorKind, string>> = {
  overflow: "context_length_exceeded",
  quota: "insufficient_quota",
  rate_limit: "rate_limit_exceeded",
  content_filter: "content_filter",
};

export function openAiErrorBody({ message, type, code, details }: GatewayError): JsonObject {
  return { error: { ...details.upstream?.fields, message, type, param: details.param ?? null, code } };
}

/** Gives an error OpenAI's code for its kind. A provider's own code stays, unless an overflow would go unseen. */
export function withOpenAiCode(error: GatewayError, isRelayed: boolean): GatewayError {
  const hasOwnCode = isRelayed || /\D/.test(error.code ?? "");
  return hasOwnCode && error.details.kind !== "overflow" ? error : recoded(error);
}

export function recoded(error: GatewayError): GatewayError {
  const { status, message, details } = error;
  const code = details.kind && CODES[details.kind];
  if (!code || code === error.code) return error;
  const fields = { ...details.upstream?.fields, ...(error.code !== null && { provider_code: error.code }) };
  return new GatewayError(status, code, message, { ...details, upstream: { body: null, fields } });
}

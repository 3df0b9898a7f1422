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

/** Clients switch on the code. A provider of the same protocol keeps its own, unless an overflow would go unseen. */
export function withOpenAiCode(error: GatewayError, isRelayed: boolean): GatewayError {
  const { status, message, details } = error;
  const code = details.kind && CODES[details.kind];
  if (!code || code === error.code || (isRelayed && details.kind !== "overflow")) return error;
  const fields = { ...details.upstream?.fields, ...(error.code !== null && { provider_code: error.code }) };
  return new GatewayError(status, code, message, { ...details, upstream: { body: null, fields } });
}

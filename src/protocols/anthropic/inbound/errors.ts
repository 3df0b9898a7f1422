import type Anthropic from "@anthropic-ai/sdk";
import { type ErrorKind, GatewayError } from "../../../lib/errors.ts";
import type { JsonObject } from "../../../lib/json.ts";

const TYPE_OF_STATUS: Record<number, Anthropic.ErrorType | "request_too_large"> = {
  401: "authentication_error",
  402: "billing_error",
  403: "permission_error",
  404: "not_found_error",
  408: "timeout_error",
  409: "conflict_error",
  413: "request_too_large",
  429: "rate_limit_error",
  500: "api_error",
  503: "overloaded_error",
  504: "timeout_error",
  529: "overloaded_error",
};
const SPECIFIC_TYPES = new Set<string>(Object.values(TYPE_OF_STATUS));

/** Clients switch on the type, so it is always one of Anthropic's. Any other reason goes in `code`. */
export function anthropicErrorBody({ status, type, code, message, details }: GatewayError): JsonObject {
  const usual = TYPE_OF_STATUS[status] ?? (status < 500 ? "invalid_request_error" : "api_error");
  const error = { ...details.upstream?.fields, type: SPECIFIC_TYPES.has(type) ? type : usual, message };
  return { type: "error", error: code ? { ...error, code } : error };
}

const TYPE_OF_KIND: Partial<Record<ErrorKind, Anthropic.ErrorType>> = {
  quota: "billing_error",
  rate_limit: "rate_limit_error",
  overload: "overloaded_error",
};
/** The two ways in which Anthropic says it. Claude Code compacts on the first, and lowers `max_tokens` on the second. */
const OVERFLOW_WORDS = /prompt is too long|exceed context limit/;

export function inAnthropicWords(error: GatewayError, isRelayed: boolean): GatewayError {
  const { status, code, message, details } = error;
  if (details.kind === "overflow" && !OVERFLOW_WORDS.test(message)) {
    return new GatewayError(status, code, `prompt is too long: ${message}`, { ...details, type: undefined });
  }
  const type = !isRelayed && details.kind && TYPE_OF_KIND[details.kind];
  return type ? new GatewayError(status, code, message, { ...details, type }) : error;
}

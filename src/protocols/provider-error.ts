import { type ErrorKind, GatewayError } from "../lib/errors.ts";
import {
  asArray,
  asNumber,
  asObject,
  asObjects,
  asString,
  isObject,
  type JsonObject,
  own,
  tryParseJson,
} from "../lib/json.ts";
import { delayIn, kindOf } from "./error-kinds.ts";
import type { SseEvent } from "./sse.ts";

const MAX_PAGE_EXCERPT = 300;

const MAX_WRAPPERS = 3;
const MAX_READ_CHARS = 2000;

/** For errors that arrive under HTTP 200 with no status of their own. */
const STATUS_OF_REASON: Record<string, number> = {
  invalid_request_error: 400,
  invalid_prompt: 400,
  permission_error: 403,
  not_found_error: 404,
  request_too_large: 413,
  overloaded_error: 529,
};
const STATUS_OF_KIND: Partial<Record<ErrorKind, number>> = {
  content_filter: 400,
  auth: 401,
  model: 404,
  quota: 429,
  rate_limit: 429,
  overload: 503,
};
const TRANSIENT: ErrorKind[] = ["rate_limit", "overload", "server"];

/** Reads the many shapes in which providers report a failure. `httpStatus` is absent for one that came under 200. */
export function providerError(body: unknown, httpStatus?: number): GatewayError {
  const envelope = asObject(Array.isArray(body) ? body[0] : body);
  const fields = fieldsOf(envelope);
  const code = asString(fields.status) ?? asString(fields.code) ?? asNumber(fields.code)?.toString() ?? null;
  const type = fields.type === "error" ? undefined : asString(fields.type);
  const stated = httpStatus && httpStatus < 600 ? httpStatus : statusWithin(fields, [code, type]);

  const layers = unwrapped(fields);
  const outer = reasonOf(body, fields);
  const inner = layers.length > 1 ? reasonOf(undefined, layers.at(-1) as JsonObject) : "";
  const reason = outer.includes(inner) ? outer : `${outer}: ${inner}`;
  // A list of invalid fields quotes the request, whose words say nothing of the provider.
  const texts = Array.isArray(fields.detail) ? [] : [outer, inner];
  const text = texts.map((words) => words.slice(0, MAX_READ_CHARS)).join("\n");
  const delayMs = layers.map(googleRetryDelayMs).find((ms) => ms !== undefined) ?? delayIn(text);
  const kind = kindOf({ status: stated, labels: layers.flatMap(labelsOf), text, delayMs });
  // Clients look for an overflow under 400 alone, and would retry it under 500.
  const status = kind === "overflow" ? 400 : (stated ?? STATUS_OF_KIND[kind] ?? 502);

  return new GatewayError(status, code, reason || `The provider answered ${status} and gave no reason.`, {
    kind,
    type,
    param: asString(fields.param),
    // Under 413, a rate limit is one that this request alone exceeds.
    retryable: TRANSIENT.includes(kind) && status !== 413,
    retryAfterMs: delayMs,
    upstream: { body, fields: fields === envelope ? {} : fields },
  });
}

function fieldsOf(envelope: JsonObject): JsonObject {
  return isObject(envelope.error) ? envelope.error : envelope;
}

/** The error, and then those within it: OpenRouter's `raw`, or JSON that a proxy has put in its message. */
function unwrapped(fields: JsonObject, depth = 0): JsonObject[] {
  const { raw } = asObject(fields.metadata);
  const message = asString(fields.message) ?? "";
  const quoted = tryParseJson(message.slice(message.indexOf("{"), message.lastIndexOf("}") + 1));
  const inner = typeof raw === "string" ? (tryParseJson(raw) ?? { message: excerptOfPage(raw) }) : raw;
  const wrapped = inner ?? (asObject(quoted).error ? quoted : undefined);
  const envelope = asObject(Array.isArray(wrapped) ? wrapped[0] : wrapped);
  const isLast = depth >= MAX_WRAPPERS || Object.keys(envelope).length === 0;
  return isLast ? [fields] : [fields, ...unwrapped(fieldsOf(envelope), depth + 1)];
}

function labelsOf(fields: JsonObject): string[] {
  const details = asObjects(fields.details);
  // Gemini names a spent daily quota only here, and gives it a delay of seconds.
  const violations = details.flatMap((detail) => asObjects(detail.violations));
  const isDaily = violations.some(({ quotaId }) => asString(quotaId)?.includes("PerDay"));
  const labels = [fields.code, fields.type, fields.status, fields.reason, asObject(fields.innererror).code];
  return [...labels, ...details.map(({ reason }) => reason), isDaily && "perday"].flatMap((label) =>
    label
      ? String(label)
          .toLowerCase()
          .replace(/[^a-z\d]/g, "")
      : [],
  );
}

/** The JSON object of a stream event. Anything else means that the stream is damaged. */
export function parseEventData(event: SseEvent): JsonObject {
  const data = tryParseJson(event.data);
  if (isObject(data)) return data;
  if (event.event === "error") throw providerError(event.data);
  throw unreadableAnswer("a stream event that is not a JSON object", event.data);
}

export function unreadableAnswer(what: string, body: unknown): GatewayError {
  // Some providers report a failure under 200, in an envelope of their own.
  const { message, msg, detail, base_resp } = asObject(body);
  const reason = [message, msg, detail, asObject(base_resp).status_msg].map(asString).find(Boolean);
  const said = reason ? ` It said: ${reason}` : "";
  return new GatewayError(502, "invalid_provider_response", `The provider sent ${what}.${said}`, {
    retryable: true,
    upstream: { body, fields: {} },
  });
}

export function incompleteStream(): GatewayError {
  const message = "The provider's stream ended before the answer was complete.";
  return new GatewayError(502, "incomplete_stream", message, { retryable: true });
}

function statusWithin(fields: JsonObject, reasons: (string | null | undefined)[]): number | undefined {
  const stated = [fields.status_code, fields.code, fields.status].map(Number);
  const implied = reasons.map((reason) => own(STATUS_OF_REASON, reason ?? "") ?? 0);
  return [...stated, ...implied].find((status) => Number.isInteger(status) && status >= 400 && status < 600);
}

function reasonOf(body: unknown, fields: JsonObject): string {
  if (typeof body === "string") return excerptOfPage(body);
  const reason = fields.message || fields.error || fields.detail || fields.msg || body;
  if (typeof reason === "string") return reason;
  return reason === undefined || reason === null ? "" : JSON.stringify(reason);
}

/** Proxies answer with HTML, of which only the words are worth passing on. */
function excerptOfPage(page: string): string {
  const words = page
    .slice(0, 16_384)
    .replace(/<(style|script)\b[^<]*|<[^<>]*>/gi, " ")
    .split(/\s+/);
  let excerpt = "";
  // Whole words only: half of a key would not be recognised and masked.
  for (const word of words) {
    if (excerpt.length + word.length > MAX_PAGE_EXCERPT) return `${excerpt.trim()} …`;
    if (word) excerpt += `${word} `;
  }
  return excerpt.trim();
}

function googleRetryDelayMs(fields: JsonObject): number | undefined {
  const delay = asArray(fields.details)
    .map((detail) => asString(asObject(detail).retryDelay))
    .find(Boolean);
  return asNumber(Number.parseFloat(delay ?? "") * 1000);
}

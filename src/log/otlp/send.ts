import { readUpTo } from "../../lib/bytes.ts";
import { asObject, tryParseJson } from "../../lib/json.ts";
import { toKeyValues } from "./attributes.ts";
import type { Collector } from "./collector.ts";

const MAX_ANSWER_BYTES = 65_536;
/** These blame the spans, so sending the same ones again cannot help. Any other failure can pass or be mended. */
const REFUSALS = [400, 413, 422];

/** A `cause` is in the gateway's own words, because a collector's could quote a header. */
export type Delivery =
  | { result: "taken"; rejectedSpans: number }
  | { result: "refused"; cause: string }
  | { result: "failed"; cause: string; retryAfterMs?: number };

/** Posts spans, given as JSON texts, as OTLP/HTTP JSON. It never throws. */
export async function sendSpans({ settings, headers }: Collector, spans: string[]): Promise<Delivery> {
  const unusable = Object.entries(headers).find(([, value]) => !/^[\x20-\x7e]+$/.test(value))?.[0];
  if (unusable) {
    return { result: "failed", cause: `${settings.headers[unusable]} is not set, or is not one line of ASCII text.` };
  }

  const resource = JSON.stringify({ attributes: toKeyValues({ "service.name": settings.serviceName }) });
  const scopeSpans = `{"scope":{"name":"waybill"},"spans":[${spans.join(",")}]}`;
  const body = `{"resourceSpans":[{"resource":${resource},"scopeSpans":[${scopeSpans}]}]}`;
  const sent = new Headers(headers);
  sent.set("content-type", "application/json");
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), settings.timeoutMs);
  try {
    const init = { method: "POST", headers: sent, body, redirect: "manual", signal: stop.signal } as const;
    return await readAnswer(await fetch(settings.endpoint, init));
  } catch {
    const problem = stop.signal.aborted ? "did not answer in time" : "could not be reached";
    return { result: "failed", cause: `The collector ${problem}.` };
  } finally {
    clearTimeout(timer);
  }
}

async function readAnswer({ ok, status, headers, body }: Response): Promise<Delivery> {
  // The status is the verdict, whatever becomes of the body.
  const bytes = body && (await readUpTo(body, MAX_ANSWER_BYTES).catch(() => undefined));
  if (ok) {
    const answer = asObject(bytes && tryParseJson(new TextDecoder().decode(bytes)));
    return { result: "taken", rejectedSpans: Number(asObject(answer.partialSuccess).rejectedSpans) || 0 };
  }
  const cause = `The collector answered ${status}.`;
  if (REFUSALS.includes(status)) return { result: "refused", cause };
  const retryAfter = headers.get("retry-after") ?? "";
  const retryAfterMs = Number(retryAfter) * 1000 || Date.parse(retryAfter) - Date.now() || undefined;
  return { result: "failed", cause, retryAfterMs };
}

import { asObjects, isObject, type JsonObject, tryParseJson } from "../../lib/json.ts";
import { providerError, unreadableAnswer } from "../../protocols/provider-error.ts";
import type { RelayedRoute } from "../../protocols/relayed/route.ts";
import { charsIn } from "../../providers/pricing/estimate.ts";
import type { Call } from "../call.ts";
import type { Answer, Try } from "../state.ts";

/** How a provider's answer is to be passed on. A request for a stream may be ignored, so the answer has to tell. */
export function framingOf(route: RelayedRoute, headers: Headers): "events" | "file" | "whole" {
  const type = headers.get("content-type") ?? "";
  if (route.assemble && type.includes("text/event-stream")) return "events";
  // An answer that has no billing is a stored file, and may well be JSON.
  return route.givesFile && !(route.billing && type.includes("json")) ? "file" : "whole";
}

/** A whole answer as an object. A transcript may come as plain text or as subtitles. */
export function parseRelayed(call: Call, attempt: Try, text: string): JsonObject {
  const type = attempt.headers?.get("content-type") ?? "";
  const wantsText = call.input.form && ["text", "srt", "vtt"].includes(String(call.body.response_format));
  const body = wantsText && !type.includes("json") ? undefined : tryParseJson(text);
  if (wantsText && !isObject(body)) return { text };
  // Some rerankers answer with a bare list.
  if (Array.isArray(body)) return { results: body };
  if (!isObject(body)) throw unreadableAnswer("an answer that is not a JSON object", text);
  // A response or a batch that has failed is still a good answer to the question of how it stands.
  if (body.error && !body.id) throw providerError(body);
  return body;
}

export function relayedAnswer(call: Call, { billing }: RelayedRoute, body: JsonObject): Answer {
  const { usage, quantities } = billing?.meter(call.body, body) ?? {};
  const choices = asObjects(body.choices);
  const hub = { id: body.id, model: body.model, service_tier: body.service_tier, usage, choices };
  return { hub, body, outputChars: charsIn(choices.map(({ text }) => text)), quantities };
}

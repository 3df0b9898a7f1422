import { type JsonDocument, serializeOver } from "../../lib/json-document.ts";
import { urlOf } from "../../providers/provider.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import { withStateFor } from "../stages/recall-state.ts";
import type { Outbound, Relayed } from "../state.ts";
import { uploadOf } from "./form.ts";

/** The caller's request for one target, with only the model's name changed. */
export function relayedRequest(call: Call, route: Relayed, target: Target): Omit<Outbound, "target"> {
  const { document, form } = call.input;
  const { method, url } = call.request;
  const query = new URL(url);
  // It may be the caller's key for the gateway.
  query.searchParams.delete("key");
  const path = route.path + (route.subject ? query.search : "");
  const recalled = withStateFor(call, target, true, call.timeline.notes("compatibility_mapping", "changes"));
  const asked = route.ask?.(recalled) ?? recalled;
  const body = typeof asked.model === "string" ? { ...asked, model: target.model } : asked;
  const outbound = { method, path, url: urlOf(target.provider, path), body, pieces: [], isRelayed: true };
  if (!route.request) return { ...outbound, headers: {} };
  if (!form) {
    const pieces = serializeOver(document as JsonDocument, body);
    return { ...outbound, headers: { "content-type": "application/json" }, pieces };
  }
  const upload = uploadOf(form, body);
  return { ...outbound, headers: { "content-type": upload.type }, upload };
}

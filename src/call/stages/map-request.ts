import { GatewayError } from "../../lib/errors.ts";
import type { JsonObject } from "../../lib/json.ts";
import { type JsonDocument, serializeOver } from "../../lib/json-document.ts";
import type { RequestContext } from "../../protocols/adapter.ts";
import { capabilitiesOf } from "../../providers/models/capabilities.ts";
import { urlOf } from "../../providers/provider.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import type { Outbound } from "../state.ts";

/** Writes the caller's request for one target: relayed if they share a protocol, translated if not. */
export function mapRequest(call: Call, target: Target): Outbound {
  const { provider, adapter } = target;
  const document = call.input.document as JsonDocument;
  const isRelayed = call.endpoint.inbound.name === adapter.name;
  call.timeline.describe("compatibility_mapping", { from: call.endpoint.inbound.name, to: adapter.name });
  const note = call.timeline.notes("compatibility_mapping", "changes");

  // Without a preset nothing is known of the provider, so a request that needs no translation is left alone.
  const usesTable = provider.preset ? !provider.preset.fitsModels : !isRelayed;
  const { path, body } = writeBody(call, target, isRelayed, {
    model: target.model,
    stream: call.isStream,
    capabilities: capabilitiesOf(target, call.runtime.config.capabilities, usesTable),
    note,
  });
  const forwarded = adapter.forwardedHeaders.map((name) => [name, call.request.headers.get(name)]);
  const headers = {
    "content-type": "application/json",
    "user-agent": "waybill",
    ...Object.fromEntries(forwarded.filter(([, value]) => value !== null)),
  };
  return { target, path, url: urlOf(provider, path), headers, body, pieces: serializeOver(document, body), isRelayed };
}

function writeBody(
  call: Call,
  target: Target,
  isRelayed: boolean,
  context: RequestContext,
): { path: string; body: JsonObject } {
  const { adapter, provider } = target;
  const request = call.body;
  if (call.endpoint.kind === "embeddings") {
    if (!adapter.embeddings)
      throw new GatewayError(400, "untranslatable", `Provider "${provider.name}" has no embeddings.`);
    return { path: adapter.embeddings.path(target.model), body: adapter.embeddings.fromRequest(request, context) };
  }
  if (call.endpoint.kind === "countTokens") {
    if (!adapter.countTokensPath)
      throw new GatewayError(400, "untranslatable", `Provider "${provider.name}" cannot count tokens.`);
    return { path: adapter.countTokensPath, body: adapter.relayRequest(request, context) };
  }
  const body = isRelayed
    ? adapter.relayRequest(request, context)
    : adapter.fromChatRequest(call.endpoint.inbound.toChatRequest(request, context.note), context);
  return { path: adapter.chatPath(target.model, call.isStream), body };
}

import { asObject, asString, type JsonObject, mapKeepingIdentity } from "../../../lib/json.ts";
import { camelFields } from "../../../lib/proto-json.ts";
import type { RequestContext } from "../../adapter.ts";
import { unpackSignature } from "../inbound/signatures.ts";
import { isBeforeGemini3 } from "./models.ts";
import { PLACEHOLDER_SIGNATURE, signaturesOf } from "./signatures.ts";

/** The model and the choice of streaming go back into the path. Only history that another provider made is changed. */
export function relayRequest(
  { model: _model, stream: _stream, ...body }: JsonObject,
  context: RequestContext,
): JsonObject {
  if (!Array.isArray(body.contents)) return body;
  return { ...body, contents: mapKeepingIdentity(body.contents, (content) => withOwnSignatures(content, context)) };
}

function withOwnSignatures(content: unknown, { model, note }: RequestContext): unknown {
  const { role, parts } = asObject(content);
  if (role !== "model" || !Array.isArray(parts)) return content;
  const firstCall = parts.find((part) => camelFields(part).functionCall);
  const signed = mapKeepingIdentity(parts, (part: unknown) => {
    const { thoughtSignature, thought_signature, ...rest } = asObject(part);
    const given = asString(thoughtSignature ?? thought_signature);
    const packed = unpackSignature(given);
    // Gemini's own signature may have come by way of another provider, packed like any other.
    const own = packed ? signaturesOf(packed.details)[0]?.data : given;
    if (packed && !own) note("dropped reasoning from another provider");
    const isMissing = !own && part === firstCall && !isBeforeGemini3(model) && (packed || isForeignCall(part));
    if (isMissing) note("used the placeholder for a missing thought signature");
    return packed || isMissing ? { ...rest, thoughtSignature: isMissing ? PLACEHOLDER_SIGNATURE : own } : part;
  });
  return signed === parts ? content : { ...asObject(content), parts: signed };
}

/** Only its id tells that an unsigned call is another provider's. */
function isForeignCall(part: unknown): boolean {
  return /^(call_|toolu_|chatcmpl-)/.test(asString(asObject(camelFields(part).functionCall).id) ?? "");
}

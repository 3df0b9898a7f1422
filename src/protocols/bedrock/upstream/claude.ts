// Claude through InvokeModel, which takes Anthropic's own request but rejects each field and beta that it does not know.
import { asArray, asObject, asObjects, type JsonObject, own } from "../../../lib/json.ts";
import type { RequestContext, UpstreamAdapter } from "../../adapter.ts";
import { withCacheMarks } from "../../anthropic/upstream/cache-marks.ts";
import { noteDropped, untranslatable } from "../../translation/refusal.ts";

const FINE_GRAINED = "fine-grained-tool-streaming-2025-05-14";
const TOOL_SEARCH = "tool-search-tool-2025-10-19";
const KNOWN_BETAS =
  /^(computer-use|token-efficient-tools-2025|interleaved-thinking|output-128k|dev-full-thinking|context-1m|context-management|compact|effort|tool-search-tool|tool-examples|fine-grained-tool-streaming)-[\d-]+$/;
const RENAMED_BETAS: Record<string, string[]> = {
  "advanced-tool-use-2025-11-20": [TOOL_SEARCH, "tool-examples-2025-10-29"],
};

export function claudeOnBedrock(anthropic: UpstreamAdapter): UpstreamAdapter {
  return {
    ...anthropic,
    headers: (apiKey): Record<string, string> => (apiKey ? { authorization: `Bearer ${apiKey}` } : {}),
    forwardedHeaders: [],
    relayRequest: (body, context) => fit(anthropic.relayRequest(body, context), context),
    fromChatRequest: (request, context) => fit(anthropic.fromChatRequest(request, context), context),
  };
}

function fit(request: JsonObject, context: RequestContext): JsonObject {
  const { model: _inPath, stream: _byPath, cache_control, mcp_servers, ...others } = request;
  const { metadata, service_tier, inference_geo, speed, container, fallbacks, diagnostics, ...rest } = others;
  if (asArray(mcp_servers).length > 0) untranslatable("mcp_servers", "Bedrock does not call MCP servers.");
  noteDropped({ metadata, service_tier, inference_geo, speed, container, fallbacks, diagnostics }, context.note);

  const betas = betasOf(rest, context);
  const body = {
    ...rest,
    system: withKnownFields(rest.system),
    tools: withKnownFields(rest.tools),
    anthropic_version: "bedrock-2023-05-31",
    anthropic_beta: betas.length > 0 ? betas : undefined,
  };
  if (!cache_control) return body;
  // Only four breakpoints are allowed, so a caller's own leave no room.
  const hasMarks = [rest.system, rest.tools, ...asObjects(rest.messages).map(({ content }) => content)].some((blocks) =>
    asObjects(blocks).some((block) => block.cache_control),
  );
  context.note(hasMarks ? "dropped the request's own cache_control" : "set cache breakpoints for cache_control");
  return hasMarks ? body : withCacheMarks(body);
}

/** They go in the body here, and some features need one that Anthropic no longer asks for. */
function betasOf({ tools, anthropic_beta }: JsonObject, { callerHeaders, note }: RequestContext): unknown[] {
  const asked = (callerHeaders?.get("anthropic-beta")?.match(/[^\s,]+/g) ?? []).flatMap(
    (beta) => own(RENAMED_BETAS, beta) ?? beta,
  );
  const known = asked.filter((beta) => KNOWN_BETAS.test(beta));
  if (known.length < asked.length) note("dropped the betas that Bedrock does not have");
  const implied = asObjects(tools).flatMap((tool) => [
    ...(tool.eager_input_streaming ? [FINE_GRAINED] : []),
    ...(tool.defer_loading ? [TOOL_SEARCH] : []),
  ]);
  return [...new Set([...asArray(anthropic_beta), ...known, ...implied])];
}

/** For tools and system blocks. A list that needs no change keeps its identity. */
function withKnownFields(list: unknown): unknown {
  const hasUnknown = (item: JsonObject): boolean =>
    "eager_input_streaming" in item || "scope" in asObject(item.cache_control);
  if (!asObjects(list).some(hasUnknown)) return list;
  return asObjects(list).map((item) => ({
    ...item,
    eager_input_streaming: undefined,
    cache_control: item.cache_control ? { ...asObject(item.cache_control), scope: undefined } : undefined,
  }));
}

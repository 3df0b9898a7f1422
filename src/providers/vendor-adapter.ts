import { matchesWildcard } from "../lib/wildcard.ts";
import type { UpstreamAdapter } from "../protocols/adapter.ts";
import { geminiUpstream, vertexGeminiUpstream } from "../protocols/gemini/upstream/adapter.ts";
import { chatUpstream, createChatUpstream } from "../protocols/openai-chat/upstream/adapter.ts";
import type { HostedModels, Preset } from "./preset.ts";
import type { Provider } from "./provider.ts";

/** A protocol's adapter, as one vendor needs it. */
export function adapterOfVendor(
  protocol: UpstreamAdapter,
  { dialect, keyHeader }: Partial<Preset>,
  baseUrl: string,
): UpstreamAdapter {
  if (URL.parse(baseUrl)?.hostname.includes("aiplatform.") && protocol === geminiUpstream) return vertexGeminiUpstream;
  const adapter = dialect && protocol === chatUpstream ? createChatUpstream(dialect) : protocol;
  if (!keyHeader) return adapter;
  return { ...adapter, headers: (key) => ({ ...adapter.headers(undefined), ...(key && { [keyHeader]: key }) }) };
}

/** The Responses API of a vendor that has it beside chat completions. */
export function responsesOf(preset: Preset, baseUrl: string, adapters: UpstreamAdapter[]): Provider["responses"] {
  const protocol = adapters.findLast(({ name }) => name === "openai-responses");
  // Azure's older URLs, one for each deployment, have chat completions only.
  if (!preset.responses || !protocol || baseUrl.includes("/deployments/")) return undefined;
  // At another URL there may be any server that copies chat completions.
  const servesAnyModel = preset.responses === "any-url" || baseUrl.replace(/\/+$/, "") === preset.baseUrl;
  return { adapter: adapterOfVendor(protocol, preset, baseUrl), servesAnyModel };
}

/** Picks the adapter for each model of a vendor that hosts several makers'. Undefined where none of them matches. */
export function hostedAdapters(
  hosted: HostedModels[],
  adapters: UpstreamAdapter[],
): (model: string) => UpstreamAdapter | undefined {
  const choices = hosted.flatMap((entry) => {
    const named = adapters.findLast(({ name }) => name === entry.protocol);
    // Only Vertex AI hosts Gemini.
    const protocol = named === geminiUpstream ? vertexGeminiUpstream : named;
    return protocol ? [{ models: entry.models, adapter: asHosted(entry.adapt?.(protocol) ?? protocol, entry) }] : [];
  });
  return (model) => choices.find(({ models }) => matchesWildcard(models, model))?.adapter;
}

function asHosted(adapter: UpstreamAdapter, { path, streamPath, body }: HostedModels): UpstreamAdapter {
  // The caller chooses the model, so it is encoded. `@` is part of Claude's names here, and harmless in a path.
  const inPath = (model: string): string => encodeURIComponent(model).replaceAll("%40", "@");
  return {
    ...adapter,
    chatPath: (model, stream) => (stream ? streamPath : path).replace("{model}", () => inPath(model)),
    relayRequest: (request, context) => ({ ...adapter.relayRequest(request, context), ...body }),
    fromChatRequest: (request, context) => ({ ...adapter.fromChatRequest(request, context), ...body }),
    // These have paths and bodies of their own at such a vendor.
    embeddings: undefined,
    countTokensPath: undefined,
  };
}

import { matchesWildcard } from "../lib/wildcard.ts";
import type { UpstreamAdapter } from "../protocols/adapter.ts";
import { chatUpstream, createChatUpstream } from "../protocols/openai-chat/upstream/adapter.ts";
import type { HostedModels, Preset } from "./preset.ts";

/** A protocol's adapter, as one vendor needs it. */
export function adapterOfVendor(protocol: UpstreamAdapter, { dialect, keyHeader }: Partial<Preset>): UpstreamAdapter {
  const adapter = dialect && protocol === chatUpstream ? createChatUpstream(dialect) : protocol;
  if (!keyHeader) return adapter;
  return { ...adapter, headers: (key) => ({ ...adapter.headers(undefined), ...(key && { [keyHeader]: key }) }) };
}

/** Picks the adapter for each model of a vendor that hosts several makers'. Undefined where none of them matches. */
export function hostedAdapters(
  hosted: HostedModels[],
  adapters: UpstreamAdapter[],
): (model: string) => UpstreamAdapter | undefined {
  const choices = hosted.flatMap((entry) => {
    const protocol = adapters.findLast(({ name }) => name === entry.protocol);
    return protocol ? [{ models: entry.models, adapter: asHosted(protocol, entry) }] : [];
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

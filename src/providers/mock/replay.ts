// A stand-in provider that says again what a record shows was said.
import { streamOf } from "../../lib/bytes.ts";
import { GatewayError } from "../../lib/errors.ts";
import { asNumber, asObject, asObjects, asString } from "../../lib/json.ts";
import { sleep } from "../../lib/time.ts";
import type { UpstreamAdapter } from "../../protocols/adapter.ts";
import { formatSse } from "../../protocols/sse.ts";
import type { CallRecord, CapturedChunk } from "../../records/types.ts";
import type { Provider } from "../provider.ts";

/** A stream's events from one source, if every one of them was kept. */
function wholeCapture(call: CallRecord, source: CapturedChunk["source"]): CapturedChunk[] | undefined {
  const chunks = call.chunks.filter((chunk) => chunk.source === source && chunk.attempt === call.attempts.length);
  const isWhole = chunks.every(
    ({ index, data }, position) => index === position && data !== null && !data.startsWith("…[truncated"),
  );
  return call.operation === "streamChat" && chunks.length > 0 && isWhole ? chunks : undefined;
}

/** Plays the chunks with their timing where there are any, and otherwise gives the stored answer or error at once. */
export function standInFor(call: CallRecord, adapters: UpstreamAdapter[]): Provider {
  const output = wholeCapture(call, "output");
  // If a later stage failed, such as a hook, the provider's events would end well where the call did not.
  const endedAsProviderDid = call.success || call.failedStage === "provider_execution";
  const chunks = output ?? (endedAsProviderDid ? wholeCapture(call, "provider") : undefined);
  const mapping = asObject(asObjects(call.stages).find(({ stage }) => stage === "compatibility_mapping")?.data);
  const protocol = chunks && !output ? asString(mapping.to) : call.protocol;
  const startedAt = asNumber(call.attempts.at(-1)?.startTime);

  async function* play(events: CapturedChunk[]): AsyncGenerator<string> {
    const offset = Date.now() - (startedAt ?? 0);
    for (const { time, event, data } of events) {
      if (time !== null && time + offset > Date.now()) await sleep(time + offset - Date.now());
      yield formatSse({ event: event ?? undefined, data: data ?? "" });
    }
    // A lost connection, a timeout or a hang-up has left no event of the provider's.
    const { error } = call;
    if (error) throw new GatewayError(call.status ?? 502, error.code, error.message, { type: error.type });
  }

  return {
    name: "replay",
    adapter: adapters.findLast(({ name }) => name === protocol) as UpstreamAdapter,
    baseUrl: "https://replay.invalid",
    apiKey: undefined,
    headers: {},
    missing: [],
    missingSettings: [],
    models: undefined,
    async fetch() {
      if (chunks) return new Response(streamOf(play(chunks)));
      if (call.success) return Response.json(call.response?.body);
      const retryAfter = asString(call.response?.headers["retry-after"]);
      const headers = retryAfter ? { "retry-after": retryAfter } : undefined;
      return Response.json({ error: { ...call.error, stack: undefined } }, { status: call.status ?? 500, headers });
    },
  };
}

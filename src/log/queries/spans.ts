import type { JournalClient } from "../journal/worker/client.ts";
import type { SpanStatus } from "../otlp/status.ts";

/** Over all shards. */
export async function readSpanStatus(journal: JournalClient): Promise<SpanStatus> {
  const shards = (await journal.askAll((shard) => shard.spanStatus())).filter((status) => status !== null);
  const [latest] = shards.toSorted((a, b) => (b.lastErrorAt ?? 0) - (a.lastErrorAt ?? 0));
  return {
    waiting: shards.reduce((sum, { waiting }) => sum + waiting, 0),
    dropped: shards.reduce((sum, { dropped }) => sum + dropped, 0),
    isFailing: shards.some(({ isFailing }) => isFailing),
    lastError: latest?.lastError ?? null,
    lastErrorAt: latest?.lastErrorAt ?? null,
  };
}

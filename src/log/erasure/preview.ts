import { roundUsd } from "../../records/totals.ts";
import type { SelectedPage } from "../journal/shard/eraser.ts";
import type { JournalClient } from "../journal/worker/client.ts";
import { findSummary } from "../queries/find-record.ts";
import { hasOwner, type Selection } from "./selection.ts";

const LOOK_UPS_AT_ONCE = 20;

/** What an erasure would find in the index. Replays of those calls, and calls that have left the index, come on top. */
export interface ErasurePreview {
  calls: number;
  sessions: number;
  keys: string[];
  firstAt: number | null;
  lastAt: number | null;
  /** What the calls cost, which stays in the totals. */
  cost: number;
}

export async function previewErasure(
  journal: JournalClient,
  selection: Selection,
  requestIds: string[],
): Promise<ErasurePreview> {
  const preview: Omit<ErasurePreview, "sessions" | "keys"> = { calls: 0, firstAt: null, lastAt: null, cost: 0 };
  const [keys, sessions] = [new Set<string>(), new Set<string>()];
  const count = ({ key, sessionId, timestamp, cost }: SelectedPage["calls"][number]): void => {
    preview.calls++;
    preview.firstAt = Math.min(preview.firstAt ?? timestamp, timestamp);
    preview.lastAt = Math.max(preview.lastAt ?? timestamp, timestamp);
    preview.cost = roundUsd(preview.cost + (cost?.total ?? 0));
    keys.add(key);
    if (sessionId !== null) sessions.add(JSON.stringify([key, sessionId]));
  };

  await journal.settleLocalWrites();
  for (let at = 0; at < requestIds.length; at += LOOK_UPS_AT_ONCE) {
    const found = await Promise.all(requestIds.slice(at, at + LOOK_UPS_AT_ONCE).map((id) => findSummary(journal, id)));
    for (const call of found) if (call) count(call);
  }
  if (hasOwner(selection)) {
    await journal.askAll(async (shard) => {
      for (let after: number | undefined = 0; after !== undefined; ) {
        const page: SelectedPage = await shard.selectCalls(selection, after);
        page.calls.forEach(count);
        after = page.after;
      }
    });
  }
  return { ...preview, sessions: sessions.size, keys: [...keys].sort() };
}

import { roundUsd } from "../../records/totals.ts";
import type { SelectedPage } from "../journal/shard/eraser.ts";
import type { JournalClient } from "../journal/worker/client.ts";
import { findSummary } from "../queries/find-record.ts";
import type { ErasurePreview } from "./report.ts";
import { hasOwner, type Selection } from "./selection.ts";

const LOOK_UPS_AT_ONCE = 20;

export async function previewErasure(
  journal: JournalClient,
  selection: Selection,
  requestIds: string[],
): Promise<ErasurePreview> {
  const preview: Omit<ErasurePreview, "sessions" | "keys"> = {
    calls: 0,
    firstAt: null,
    lastAt: null,
    cost: null,
    unpricedCalls: 0,
  };
  const [keys, sessions] = [new Set<string>(), new Set<string>()];
  const count = ({ key, sessionId, timestamp, cost }: SelectedPage["calls"][number]): void => {
    preview.calls++;
    preview.firstAt = Math.min(preview.firstAt ?? timestamp, timestamp);
    preview.lastAt = Math.max(preview.lastAt ?? timestamp, timestamp);
    if (cost) preview.cost = roundUsd((preview.cost ?? 0) + cost.total);
    else preview.unpricedCalls++;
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

import { type Entry, entriesOf } from "../../../records/conversations/entries.ts";
import type { Ledger } from "./ledger.ts";

/** A call's transcript if it is still waiting for R2, or else the batch of the `messages` stream that has it. */
export type KeptEntries = { id: string } & ({ entries: Entry[] } | { folder: string; batch: string });

export function keptEntriesOf(ledger: Ledger, id: string, isWhole: boolean): KeptEntries | undefined {
  const seq = ledger.index.get(id)?.seq;
  if (seq === undefined) return undefined;
  const waiting = ledger.outbox.messagesOf(seq);
  if (waiting) return { id, entries: entriesOf(waiting, isWhole) };
  const batch = ledger.batches.holding(seq);
  return batch?.folders.messages ? { id, folder: batch.folders.messages, batch: batch.name } : undefined;
}

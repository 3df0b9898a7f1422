import { GatewayError, messageOf } from "../../../lib/errors.ts";
import { firstBatchAt } from "../../archive/layout.ts";
import type { JournalClient } from "./client.ts";

export interface Sealed {
  /** Every batch whose name sorts before this is in R2, and no other ever will be. */
  before: string;
  /** For each day, the latest batch that added to it. */
  days: Map<string, string>;
}

/** Brings every finished call to R2, from this isolate, the spool and all shards. */
export async function flushAll(journal: JournalClient): Promise<Sealed> {
  try {
    await journal.settleLocalWrites();
    const stuck = await journal.drainSpool();
    const clocks = await journal.askAll((shard, number) => shard.flush(journal.settingsOf(number)));
    if (stuck > 0) throw new Error("Some records are still in the spool.");

    const time = Math.max(...clocks);
    const written = (await journal.askAll((shard) => shard.seal(time))).flat();
    const inBatchOrder = written.sort((a, b) => (a.lastBatch < b.lastBatch ? -1 : 1));
    return { before: firstBatchAt(time), days: new Map(inBatchOrder.map((day) => [day.date, day.lastBatch])) };
  } catch (cause) {
    const message = `Not every record could be written to R2. None is lost, and writing will be retried. ${messageOf(cause)}`;
    throw new GatewayError(503, "flush_failed", message, { cause });
  }
}

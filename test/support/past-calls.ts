// Calls made in the past. They go in through the spool, as those of a Worker that could not reach its shard would.
import { newRequestId } from "../../src/records/ids.ts";
import { EMPTY_PARTS } from "../../src/records/lines.ts";
import type { Summary, Usage } from "../../src/records/types.ts";
import type { TestGateway } from "./gateway.ts";

export type PastCall = Partial<Summary> & { timestamp: number };

/** At the prices of `withClaude`, times `dearness`. */
export function spending(tokens: Partial<Usage>, dearness = 1): Pick<Summary, "usage" | "cost"> {
  const usage = { input: 0, output: 0, cacheRead: 0, cacheWrite: 0, reasoning: 0, estimated: false, ...tokens };
  const { input, output, cacheRead, cacheWrite } = usage;
  const millionths = (input - cacheRead - cacheWrite) * 3 + cacheRead * 0.3 + cacheWrite * 3.75 + output * 15;
  return {
    usage,
    cost: { total: (dearness * millionths) / 1e6, input: null, output: null, tier: null, source: "config" },
  };
}

/** Logs copies of the call `like`, each with its own changes. A field that is `undefined` is left out. */
export async function addPastCalls(gateway: TestGateway, like: string, calls: PastCall[]): Promise<void> {
  await gateway.flush();
  const { batch: _batch, ...template } =
    (await gateway.lines<Summary & { batch: string }>("pipeline")).find((line) => line.requestId === like) ?? {};
  const bucket = await gateway.bucket();
  for (const call of calls) {
    const id = newRequestId(call.timestamp, 0);
    const summary = JSON.stringify({ ...template, conversation: null, attempts: [], requestId: id, ...call });
    const event = { type: "finished", id, parts: { ...EMPTY_PARTS, summary } };
    await bucket.put(`logs/spool/${id}.finished.json`, JSON.stringify({ v: 1, shard: 0, event }));
  }
  await gateway.flush();
}

import { type Pacer, pacerOf } from "../../controls/limits/pacer.ts";
import type { Remote } from "../../lib/bindings.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";
import type { Recorder } from "../recording/recorder.ts";

import { type Release, takeTurn } from "./take-turn.ts";

/** Waits for a turn at the provider, if it has limits. A caller's own key has its own limits, and so skips the queue. */
export async function pace(call: Call, { provider }: Target, recorder: Recorder): Promise<Release | undefined> {
  const { limits, name } = provider;
  if (!limits) return undefined;
  const startedAt = Date.now();
  const maxWaitMs = Math.max(0, Math.min(limits.maxWaitMs, call.deadline - startedAt));
  const id = `${call.id}:${call.execution.tries.length}`;
  const pacer = (): Remote<Pacer> => pacerOf(call.runtime.env, "provider", name);
  const note = call.timeline.notes("pacing", "turns");
  try {
    const release = await call.timeline.run("pacing", async () => {
      // So that a call shows as in flight while it waits.
      await recorder.start();
      return takeTurn(call, id, pacer, { ...limits, maxWaitMs }, `Provider "${name}"`);
    });
    recorder.progress();
    note(`${name}: after ${Date.now() - startedAt} ms`);
    return release;
  } catch (error) {
    note(`${name}: refused after ${Date.now() - startedAt} ms`);
    throw error;
  }
}

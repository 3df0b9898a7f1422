// Results that nobody fetches have been paid for all the same.

import { Ids } from "../../controls/ids/ids.ts";
import { unrestricted } from "../../controls/keys/key.ts";
import type { Background } from "../../lib/bindings.ts";
import { messageOf } from "../../lib/errors.ts";
import { asString, type JsonObject } from "../../lib/json.ts";
import { DAY_MS, MINUTE_MS } from "../../lib/time.ts";
import { hasEnded } from "../../protocols/relayed/batches.ts";
import { identityOf } from "../context.ts";
import { relayedEndpoint } from "../relayed/endpoint.ts";
import { policyOf, type Runtime, systemLogOf } from "../runtime.ts";
import type { RunCall } from "../stages/ask-classifier.ts";
import type { Endpoint } from "../state.ts";
import { markCharged } from "./batch-bill.ts";
import { refresh, type Stored, type StoredData } from "./entries.ts";

const ASK_AGAIN_MS = 30 * MINUTE_MS;
/** Neither vendor keeps results for longer. */
const GIVE_UP_MS = 31 * DAY_MS;
/** Cron has a quarter of an hour. */
const WORK_MS = 8 * MINUTE_MS;
const AT_ONCE = 4;

interface Collector {
  runtime: Runtime;
  background: Background;
  runCall: RunCall;
}

/** Undefined if it ended with none. */
function resultsOf({ id, data }: Stored, description: JsonObject, headers: Headers): Endpoint | undefined {
  if (data.api === "openai-responses") return relayedEndpoint("GET /v1/responses/{id}", headers, id);
  if (description.results_url) return relayedEndpoint("GET /v1/messages/batches/{id}/results", headers, id);
  const file = asString(description.output_file_id);
  return file ? relayedEndpoint("GET /v1/files/{id}/content", headers, file) : undefined;
}

/** If the batch has ended, reads its results in a call of its key's, user's and session's, which bears the cost. */
export async function collectBatch({ runtime, background, runCall }: Collector, batch: Stored): Promise<void> {
  const description = await refresh(runtime, batch);
  if (!description) throw new Error("The provider knows of no such batch.");
  if (!hasEnded(description)) return;
  const headers = new Headers();
  const endpoint = resultsOf(batch, description, headers);
  if (!endpoint) {
    await markCharged(new Ids(runtime.env), batch);
    return;
  }

  const named = { user: batch.userId, metadata: { session_id: batch.sessionId } };
  const input = identityOf(headers, named, runtime.config.logging, policyOf(runtime), () => undefined);
  const response = await runCall({
    runtime,
    background,
    endpoint,
    request: new Request(`https://waybill.invalid/v1${endpoint.relayed?.path}`),
    caller: unrestricted(batch.key),
    parent: batch.requestId ? { id: batch.requestId, input } : undefined,
    startedAt: Date.now(),
  });
  await response.body?.pipeTo(new WritableStream());
  if (!response.ok) throw new Error(`The call for its results got ${response.status}.`);
}

/** Cron's round of the batches that have not been charged. */
export async function collectDueBatches(collector: Collector, now: number): Promise<void> {
  const ids = new Ids(collector.runtime.env);
  const log = systemLogOf(collector.runtime, collector.background);
  const collect = async (batch: Stored): Promise<void> => {
    const isLastTry = now - batch.createdAt > GIVE_UP_MS;
    // First, so that a batch which kills the Worker does not stand in the way of the others for ever.
    await ids.change<StoredData>(batch, ({ dueAt }) => ({
      dueAt: dueAt === null || isLastTry ? null : now + ASK_AGAIN_MS,
    }));
    await collectBatch(collector, batch).catch((error) => {
      const text = `A batch's results could not be collected${isLastTry ? ", and will not be asked for again" : ""}.`;
      const metadata = { batch: batch.id, cause: messageOf(error) };
      log.write(isLastTry ? "error" : "warn", text, { provider: batch.provider, operation: "batchResults", metadata });
    });
  };
  for (const until = Date.now() + WORK_MS; Date.now() < until; ) {
    const due = await ids.due<StoredData>("batch", now, AT_ONCE);
    if (due.length === 0) return;
    await Promise.all(due.map(collect));
  }
}

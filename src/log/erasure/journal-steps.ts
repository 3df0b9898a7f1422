// The steps that find calls in the journal's shards, and remove them there.
import { CALL_STREAMS, keptSince } from "../../config/logging.ts";
import { dateOf } from "../../lib/time.ts";
import { parseRequestId } from "../../records/ids.ts";
import { listDates } from "../archive/files.ts";
import { callPrefixesOf, foldersOf } from "../archive/layout.ts";
import { flushAll } from "../journal/worker/flush.ts";
import { SCORES_SHARD } from "../scores/store.ts";
import { hasOwner } from "./selection.ts";
import { noteCall, PAGE, pageByPage, type Step, type Work } from "./work.ts";

function inShard(ids: string[], shard: number): string[] {
  return ids.filter((id) => parseRequestId(id)?.shard === shard);
}

function dateOfCall(id: string): string {
  return dateOf(parseRequestId(id.slice(0, "req_".length + 32))?.time ?? 0);
}

/** Days whose calls the index may not know have to be read whole. */
function noteUnindexedDay({ job, journal }: Work, date: string): void {
  for (const prefix of callPrefixesOf(foldersOf(journal.logging), date)) job.add("daysToScan", prefix);
}

/** Notes every day on which a call of the owner may have left the index. */
async function noteOwnersUnindexedDays(work: Work): Promise<void> {
  const { job, journal, bucket } = work;
  const trimmed = await journal.askAll((shard) => shard.barOwner(job.plan.selection));
  const expired = dateOf(keptSince(journal.logging, CALL_STREAMS, Date.now()) - 1);
  const last = [expired, ...trimmed.flatMap((id) => (id ? dateOfCall(id) : []))].sort().at(-1) as string;
  for (const stream of CALL_STREAMS) {
    const dates = await listDates(bucket, foldersOf(journal.logging)[stream]);
    for (const date of dates) if (date <= last) noteUnindexedDay(work, date);
  }
}

/** Stops the owner's calls from being taken in, so that what is found afterwards is all that there is. */
export const barOwner: Step = async ({ job, journal }) => {
  const { selection } = job.plan;
  // First, so that spooled calls are erased by this job and not after it.
  if ((await journal.drainSpool()) > 0) throw new Error("Some records are still in the spool.");
  if (!hasOwner(selection)) return true;
  const shards = await journal.askAll((shard) => shard.barOwner(selection));
  for (const shard of shards.keys()) job.add("shardsToSearch", String(shard));
  return true;
};

export const searchShards: Step = async (work) => {
  const { job, journal } = work;
  const [shard] = job.pending<number | null>("shardsToSearch", 1);
  if (!shard) {
    // Only now, because a full index goes on losing calls while it is searched.
    if (hasOwner(job.plan.selection)) await noteOwnersUnindexedDays(work);
    return true;
  }
  const { calls, after } = await journal.at(Number(shard.name)).selectCalls(job.plan.selection, shard.data ?? 0);
  job.together(() => {
    for (const { requestId } of calls) job.add("callsToFind", requestId);
    if (after) job.update("shardsToSearch", shard.name, after);
    else job.settle("shardsToSearch", [shard.name]);
  });
  return false;
};

/** Learns where each call is, and which calls were made from it. */
export const findCalls = pageByPage("callsToFind", 5 * PAGE, async (work, ids) => {
  const { job, journal } = work;
  const bar = (): Promise<(string | undefined)[]> =>
    journal.askAll((shard, number) => shard.barCalls(inShard(ids, number)));
  await bar();
  // The backlog is erased by way of the bucket, so that there is one place to take lines out of.
  await flushAll(journal);
  const calls = await journal.askAll((shard, number) => shard.describeErased(inShard(ids, number)));
  const derived = await journal.askAll((shard) => shard.derivedFrom(ids));
  // Asked last, because the flush itself can push calls out of a full index.
  const trimmed = await bar();
  job.together(() => {
    for (const call of calls.flat()) noteCall(job, call);
    for (const id of derived.flat()) job.add("callsToFind", id);
    for (const id of ids) {
      const mayBeTrimmed = id < (trimmed[parseRequestId(id)?.shard ?? 0] ?? "");
      if (mayBeTrimmed && !job.has("calls", id)) noteUnindexedDay(work, dateOfCall(id));
    }
  });
});

export const forgetCalls = pageByPage("calls", PAGE, async ({ journal }, ids) => {
  await journal.askAll((shard, number) => shard.forgetCalls(inShard(ids, number)));
  await journal.at(SCORES_SHARD).forgetScores(ids);
});

export const forgetOwner: Step = async ({ job, journal }) => {
  const { selection } = job.plan;
  if (!hasOwner(selection)) return true;
  const sessions = await journal.askAll((shard) => shard.forgetOwner(selection));
  job.together(() => {
    for (const session of sessions.flat()) job.add("sessionsToCheck", session);
  });
  return true;
};

/** Empties the spool and the backlog. The shards drop what has been barred. */
export const flush: Step = async ({ journal }) => {
  await flushAll(journal);
  return true;
};

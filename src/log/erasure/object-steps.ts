// The steps that delete whole objects: cache entries, and media that no other call uses.
import { BODY_STREAMS } from "../../config/logging.ts";
import { sleep } from "../../lib/time.ts";
import { linesOf, listDates } from "../archive/files.ts";
import { cachePrefix, dayPrefix, foldersOf, mediaPrefix } from "../archive/layout.ts";
import { condemnMedia, isCondemned } from "../archive/media-store.ts";
import { flushAll } from "../journal/worker/flush.ts";
import { mediaIn } from "./calls.ts";
import { fileByFile } from "./file-steps.ts";
import { digested, selects } from "./selection.ts";
import { pageByPage, type Step } from "./work.ts";

const MEDIA_AT_ONCE = 20;
/** Long enough for a call that has just seen a file unmarked to report its start. */
const START_REPORT_MS = 300;

export const eraseCacheEntries: Step = async ({ job, journal, bucket }) => {
  const { plan } = job;
  const selection = digested(plan.selection);
  const isErased = ({ customMetadata: owner = {}, uploaded }: R2Object): boolean => {
    // An entry that names no call could be anybody's, and losing it costs only a miss.
    if (!owner.requestId) return owner.expiresAt !== undefined && job.has("cachedCalls");
    return job.has("cachedCalls", owner.requestId) || selects(selection, owner, uploaded.getTime());
  };
  const prefix = cachePrefix(journal.logging);
  const page = await bucket.list({ prefix, cursor: plan.cursor, include: ["customMetadata"] });
  const keys = page.objects.filter(isErased).map(({ key }) => key);
  for (const key of keys) job.add("cacheEntries", key);
  if (keys.length > 0) await bucket.delete(keys);
  plan.cursor = page.truncated ? page.cursor : undefined;
  return !page.truncated;
};

export const markMedia = pageByPage("mediaToCheck", MEDIA_AT_ONCE, async ({ job, journal, bucket }, ids) => {
  for (const id of ids) {
    job.add("mediaToDelete", id, Date.now());
    await condemnMedia(bucket, mediaPrefix(journal.logging) + id);
  }
});

/** A call that used a file before it was marked is in flight now or, after the flush, in the bucket. */
export const listMediaUsers: Step = async ({ job, journal, bucket }) => {
  if (!job.has("mediaToDelete")) return true;
  await sleep(START_REPORT_MS);
  await journal.drainSpool();
  const inFlight = await journal.askAll((shard) => shard.mediaInFlight());
  job.settle("mediaToDelete", inFlight.flat());
  await flushAll(journal);
  for (const stream of BODY_STREAMS) {
    const folder = foldersOf(journal.logging)[stream];
    for (const date of await listDates(bucket, folder)) job.add("mediaDaysToScan", dayPrefix(folder, date));
  }
  return true;
};

const scanForMedia = fileByFile("mediaDaysToScan", async ({ job, bucket }, { key }) => {
  for await (const line of linesOf(bucket, key)) {
    const used = mediaIn(line);
    if (used.length > 0) job.settle("mediaToDelete", used);
  }
});

export const spareUsedMedia: Step = async (work) =>
  work.job.pending("mediaToDelete", 1).length === 0 || scanForMedia(work);

export const deleteMedia = pageByPage<number>("mediaToDelete", MEDIA_AT_ONCE, async (work, _ids, items) => {
  for (const { name: id, data: markedAt } of items) {
    const key = mediaPrefix(work.journal.logging) + id;
    const file = await work.bucket.head(key);
    const isGone = !file || (isCondemned(file) && (await work.claims.deleteUnclaimed([key], markedAt)) > 0);
    if (isGone) work.job.add("media", id);
  }
});

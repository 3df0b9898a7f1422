import { CALL_STREAMS, keptSince, type LoggingConfig, STREAMS } from "../../../config/logging.ts";
import type { Env } from "../../../lib/bindings.ts";
import { MEGABYTE } from "../../../lib/bytes.ts";
import { DAY_MS, dateOf } from "../../../lib/time.ts";
import { firstIdAt, parseRequestId } from "../../../records/ids.ts";
import { firstMessageIdAt } from "../../../records/system-message.ts";
import { sessionAt } from "../../sessions/session.ts";
import type { Ledger } from "./ledger.ts";
import { splitSessionName } from "./session-directory.ts";

const ROWS_PER_STEP = 2000;
const SESSIONS_PER_STEP = 100;
/** Each trim rewrites a shelf of filters, so a large index is trimmed in larger steps. */
const ROWS_PER_TRIM = { least: 50, perMegabyte: 2 };
const MAX_TRIMS = 200;
/** A message can be sent again from the spool, which is emptied far sooner than this. */
const MESSAGE_IDS_KEPT_MS = 7 * DAY_MS;

/** Calls that still wait for R2 stay in the index, whatever their age. */
function firstUnwrittenSeq(ledger: Ledger): number {
  return ledger.outbox.oldest?.seq ?? Number.MAX_SAFE_INTEGER;
}

/** Removes a bounded amount of what is past retention at `now`. Returns whether more is due. */
export async function expireStep(ledger: Ledger, env: Env, logging: LoggingConfig, now: number): Promise<boolean> {
  const kept = keptSince(logging, CALL_STREAMS, now);
  ledger.catchUp();
  const removed = ledger.index.removeOldest(firstIdAt(kept), firstUnwrittenSeq(ledger), ROWS_PER_STEP);
  if (removed.length === ROWS_PER_STEP) return true;

  const scoresKept = keptSince(logging, ["scores"], now);
  if (ledger.scores.removeOldest(scoresKept, firstUnwrittenSeq(ledger), ROWS_PER_STEP) === ROWS_PER_STEP) return true;

  // A call's text quotes both the request and the response, and `requests` is the stream that holds both.
  const moreTexts = [
    ledger.index.clearTexts(false, firstIdAt(keptSince(logging, ["requests"], now)), ROWS_PER_STEP),
    ledger.index.clearTexts(true, firstIdAt(keptSince(logging, ["errors"], now)), ROWS_PER_STEP),
  ];
  if (moreTexts.includes(true)) return true;

  ledger.rollups.expire(kept, now);
  ledger.eraser.expire(Date.now());
  ledger.batches.expire(dateOf(keptSince(logging, STREAMS, now)));
  ledger.db.run("DELETE FROM seen_messages WHERE id < ?", firstMessageIdAt(Date.now() - MESSAGE_IDS_KEPT_MS));
  // After an upgrade, this is what indexes the calls of a shard that is idle.
  return (await expireSessions(ledger, env, logging, now)) || ledger.search.catchUp();
}

/** A session deletes itself by alarm. This is the backstop, and it applies a retention that has since been shortened. */
async function expireSessions(ledger: Ledger, env: Env, logging: LoggingConfig, now: number): Promise<boolean> {
  const days = logging.fileManagement.retentionDays.pipeline;
  if (days === 0) return false;
  const idleSince = Math.floor(now - days * DAY_MS);
  const idle = ledger.directory.idleBefore(firstIdAt(idleSince), SESSIONS_PER_STEP);
  await Promise.all(
    idle.map(async (session) => {
      await sessionAt(env, ...splitSessionName(session)).erase(idleSince);
      ledger.directory.remove(session, firstIdAt(idleSince));
    }),
  );
  return idle.length === SESSIONS_PER_STEP;
}

/** Drops the oldest calls and scores from an index that has outgrown `maxIndexSize`. Their records stay in R2. */
export function trimIndex(ledger: Ledger, logging: LoggingConfig): void {
  const isTooLarge = (): boolean => ledger.db.size - ledger.backlogBytes > logging.maxIndexSize * MEGABYTE;
  const wanted = Math.max(ROWS_PER_TRIM.least, Math.floor(logging.maxIndexSize * ROWS_PER_TRIM.perMegabyte));
  const rows = Math.min(wanted, ROWS_PER_STEP);
  for (let trims = 0; trims < MAX_TRIMS && isTooLarge(); trims++) {
    ledger.catchUp();
    const newest = ledger.index.trim(firstUnwrittenSeq(ledger), rows);
    const time = newest ? (parseRequestId(newest)?.time ?? 0) : Date.now();
    const scores = ledger.scores.removeOldest(time, firstUnwrittenSeq(ledger), rows);
    if (!newest && scores === 0) return;
    if (!newest) continue;
    ledger.rollups.expireUsers(time);
    ledger.directory.removeIdleBefore(newest);
    ledger.batches.expire("");
  }
}

import { DO_NOT_RETRY, GatewayError, messageOf } from "../../lib/errors.ts";
import type { Score } from "../../records/types.ts";
import { MAX_SCORES_PER_TARGET, type ScoreTarget, type ScoreVerdict } from "../journal/shard/score-index.ts";
import type { JournalClient } from "../journal/worker/client.ts";

/** One shard takes all scores, so an id is found again whatever it is sent with and however `shards` changes. */
export const SCORES_SHARD = 0;
const REPEATED_FIELDS = ["requestId", "sessionId", "name", "dataType", "value", "stringValue", "comment"] as const;

/** Returns once the score is durable. For an id that is known, it gives the score that was stored first. */
export async function saveScore(journal: JournalClient, score: Score): Promise<Score> {
  if (!journal.logging.enabled) throw conflict("logging_disabled", "Scores are not kept while logging.enabled is off.");
  const add = (): Promise<ScoreVerdict> => journal.at(SCORES_SHARD).addScore(journal.settingsOf(SCORES_SHARD), score);
  // The id makes a second try harmless, even if the first took effect.
  const verdict = await add()
    .catch((error: { overloaded?: boolean }) => (error.overloaded ? Promise.reject(error) : add()))
    .catch((cause) => unavailable(messageOf(cause)));

  if (verdict.result === "backlog-full") unavailable("The log backlog is full.");
  if (verdict.result === "too-many") {
    throw conflict("too_many_scores", `A call or a session can have ${MAX_SCORES_PER_TARGET} scores.`);
  }
  if (verdict.result !== "known") return score;
  if (REPEATED_FIELDS.every((field) => verdict.score[field] === score[field])) return verdict.score;
  throw conflict("score_exists", "Another score has this id. A score cannot be changed: send a new one.", "id");
}

export function scoresOf(journal: JournalClient, target: ScoreTarget): Promise<Score[]> {
  return journal.at(SCORES_SHARD).scoresOf(target);
}

function conflict(code: string, message: string, param?: string): GatewayError {
  return new GatewayError(409, code, message, { param, headers: DO_NOT_RETRY });
}

function unavailable(reason: string): never {
  throw new GatewayError(503, "log_unavailable", `The score could not be recorded: ${reason}`);
}

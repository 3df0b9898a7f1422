// Decides which earlier call a call continues.
import { MINUTE_MS } from "../../lib/time.ts";
import type { ConversationPlace, Summary } from "../types.ts";
import type { StoredHistory } from "./history.ts";
import { type Cut, digestOf, historyOf, type Thread } from "./thread.ts";

/** The same opening, this long after it failed, is a new conversation and no retry. */
const RETRY_WITHIN_MS = 10 * MINUTE_MS;
/** A shorter history is not worth summarising, so its answer in another prompt is a chain of prompts. */
const LEAST_COMPACTED = 3;

export type Caller = Pick<Summary, "requestId" | "timestamp" | "key" | "sessionId" | "userId">;

/** A chat call that a later one may continue. */
export interface Turn extends Caller {
  place: ConversationPlace;
  hasFailed: boolean;
  thread: Thread;
  /** For one in flight: whether its place can no longer change. */
  isSettled?: boolean;
  /** How its bodies were stored, if a later line may build on them. */
  stored?: StoredHistory;
}

/** What it takes to tell a retry from a fork. */
export interface Sibling {
  history: string;
  hasFailed: boolean;
}

/** The calls that a shard knows, newest first. Each question is answered from an index, within a bound. */
export interface KnownTurns {
  /** Those with exactly this history: first any that gave this answer, and of them any not continued yet. */
  withHistory(caller: Caller, history: string[], anchor: string): Turn[];
  endingIn(print: string): Turn[];
  /** A call that failed has the digest of its history for an anchor. */
  withAnchor(anchors: string[]): Turn[];
  withResponseId(id: string): Turn[];
  inSession(sessionId: string): Turn[];
  laterIn(turn: Turn): Turn[];
  successorsOf(turn: Turn): Sibling[];
}

export interface Match {
  previous: Turn;
  how: "exact" | "edit" | "compaction";
  /** How many of the assistant's turns lie between the two calls and were made by no call that is known. */
  skipped: number;
  siblings: Sibling[];
}

/** Two calls that name different sessions, users or agents are never one conversation. */
function mayFollow(caller: Caller, thread: Thread, turn: Turn): boolean {
  const agrees = (a: string | null, b: string | null): boolean => a === null || b === null || a === b;
  return (
    turn.key === caller.key &&
    turn.requestId !== caller.requestId &&
    turn.thread.agent === thread.agent &&
    agrees(turn.sessionId, caller.sessionId) &&
    agrees(turn.userId, caller.userId)
  );
}

export function findPrevious(known: KnownTurns, caller: Caller, thread: Thread): Match | undefined {
  const history = historyOf(thread);
  const fits = (turn: Turn): boolean => mayFollow(caller, thread, turn);
  const match = (previous: Turn, how: Match["how"], skipped = 0): Match => ({
    previous,
    how,
    skipped,
    siblings: known.successorsOf(previous),
  });
  const named = thread.continues && known.withResponseId(thread.continues).find(fits);
  if (named) return match(named, "exact");

  for (const [depth, cut] of thread.cuts.entries()) {
    const exact = known.withHistory(caller, history.slice(0, cut.at), cut.answer.anchor).find(fits);
    if (exact && depth === 0 && exact.thread.answer?.anchor === cut.answer.anchor) {
      const next = match(exact, "exact");
      // A client may set the latest answer aside and add to the question, as it does to ask for a summary.
      const asked =
        next.siblings.length > 0 && known.laterIn(exact).find((turn) => fits(turn) && isAddedTo(turn, history, cut));
      return asked ? match(asked, "exact") : next;
    }
    const resembles = (turn: Turn): boolean => fits(turn) && isEditedInto(turn, history, cut, caller);
    const author = exact && !cut.answer.isUnique ? undefined : known.withAnchor([cut.answer.anchor]).find(resembles);
    const near = author ?? exact ?? known.endingIn(history[cut.at - 1] ?? "").find(resembles);
    if (!near) continue;
    const how = historyOf(near.thread).every((print, at) => print === history[at]) ? "exact" : "edit";
    const hasShrunk = historyOf(near.thread).length >= Math.max(2 * cut.at, cut.at + LEAST_COMPACTED + 1);
    if (depth === 0) return match(near, hasShrunk ? "compaction" : how);
    // The latest turn's own messages may be what was edited.
    const latest = thread.cuts[0] as Cut;
    const later = known.laterIn(near).find((turn) => fits(turn) && isEditedInto(turn, history, latest, caller));
    return later ? match(later, "edit") : match(near, how, depth);
  }
  const summarised = findSummarised(known, caller, thread, fits);
  if (summarised) return match(summarised, "compaction");
  const [latest] = thread.cuts;
  const peers = latest && caller.sessionId !== null ? known.inSession(caller.sessionId) : [];
  const peer = peers.find((turn) => fits(turn) && isEditedInto(turn, history, latest as Cut, caller));
  return peer && match(peer, "edit");
}

/** Whether `history` is an answered turn's own with more from the user, and no answer, at its end. */
function isAddedTo(turn: Turn, history: string[], cut: Cut): boolean {
  const old = historyOf(turn.thread);
  const isWithin = old.every((print, at) =>
    at === old.length - 1 ? history[at]?.startsWith(print) : print === history[at],
  );
  return !turn.hasFailed && old.length > cut.end && isWithin && history.join("") !== old.join("");
}

/** Whether `history`, up to the cut, is what became of a turn's own. */
function isEditedInto(turn: Turn, history: string[], cut: Cut, caller: Caller): boolean {
  const old = historyOf(turn.thread);
  // It had this answer in its own history, as calls with the same examples do, so it did not give it.
  if (old.length > cut.at && old.slice(0, cut.at + 1).every((print, at) => print === history[at])) return false;
  if (cut.answer.isUnique && turn.thread.answer?.anchor === cut.answer.anchor) return true;
  const kept = new Set(history.slice(0, cut.at));
  const shared = old.filter((print) => kept.has(print)).length;
  if (turn.thread.answer?.whole !== cut.answer.whole) return 2 * shared > old.length && old.length >= cut.at;
  const isInPlace = old.length === cut.at && caller.sessionId !== null && turn.sessionId === caller.sessionId;
  return cut.answer.isDistinct || isInPlace || 2 * shared >= old.length || old.at(-1) === history[cut.at - 1];
}

/** The call whose answer this one quotes in place of a history. */
function findSummarised(
  known: KnownTurns,
  caller: Caller,
  thread: Thread,
  fits: (turn: Turn) => boolean,
): Turn | undefined {
  const { quotes = [], hasSummary, prints } = thread;
  const isLonger = (turn: Turn): boolean =>
    fits(turn) && historyOf(turn.thread).length >= Math.max(LEAST_COMPACTED, historyOf(thread).length + 1);
  // A quote alone could be a sub-agent's report, or a title's source. Those come with other tools.
  const hasSameTools = (turn: Turn): boolean => turn.thread.prints.tools.join("") === prints.tools.join("");
  const quoted = quotes.length > 0 ? known.withAnchor(quotes).filter(isLonger) : [];
  const found = quoted.find((turn) => hasSummary || (hasSameTools(turn) && prints.tools.length > 0));
  if (found || !hasSummary || caller.sessionId === null) return found;
  return known.inSession(caller.sessionId).find(isLonger);
}

/** Whether a shard that knows no better call should ask the others. */
export function mayBeElsewhere(thread: Thread, match: Match | undefined): boolean {
  if (match) return match.skipped > 0;
  return thread.cuts.length > 0 || thread.continues !== undefined || thread.hasSummary === true;
}

export function bestOf(matches: (Match | undefined)[]): Match | undefined {
  const doubt = ({ skipped, how }: Match): number => 2 * skipped + (how === "exact" ? 0 : 1);
  const found = matches.filter((match) => match !== undefined);
  return found.sort((a, b) => doubt(a) - doubt(b) || b.previous.timestamp - a.previous.timestamp)[0];
}

/** A conversation is named after its first call. */
export function conversationIdOf(requestId: string): string {
  return requestId.replace("req_", "conv_");
}

export function firstCallOf(conversationId: string): string {
  return conversationId.replace("conv_", "req_");
}

export function placeOf(
  known: KnownTurns,
  caller: Caller,
  thread: Thread,
  match: Match | undefined,
): ConversationPlace {
  const { agent } = thread;
  const history = digestOf(historyOf(thread));
  if (!match) {
    const isRetried = (turn: Turn): boolean =>
      mayFollow(caller, thread, turn) &&
      turn.timestamp > caller.timestamp - RETRY_WITHIN_MS &&
      known.laterIn(turn).every(({ requestId }) => requestId === caller.requestId);
    const failed = known.withAnchor([history]).find(isRetried);
    if (failed) return { ...failed.place, relation: "retry" };
    return { id: conversationIdOf(caller.requestId), turn: 1, previous: null, agent, relation: "start" };
  }
  const { previous, how, siblings } = match;
  let relation: ConversationPlace["relation"] = how === "exact" ? "next" : how;
  if (siblings.some((sibling) => sibling.history === history)) relation = "retry";
  else if (how !== "compaction" && siblings.some((sibling) => !sibling.hasFailed)) relation = "fork";
  return { id: previous.place.id, turn: previous.place.turn + 1, previous: previous.requestId, agent, relation };
}

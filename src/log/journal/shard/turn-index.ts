import type { Database } from "../../../lib/database.ts";
import {
  type Caller,
  firstCallOf,
  type KnownTurns,
  type Sibling,
  type Turn,
} from "../../../records/conversations/link.ts";
import { digestOf, historyOf } from "../../../records/conversations/thread.ts";
import type { OpenCalls } from "./open-calls.ts";

const CANDIDATES = 16;
/** How many calls that end in the same words, such as "hi", are looked at for one with the same history. */
const NAMESAKES = 4000;

/** The columns by which a finished call is found. */
export interface TurnColumns {
  conversation: string | null;
  previous: string | null;
  history: string;
  tail: string | null;
  anchor: string | null;
  response_id: string | null;
  turn: string;
}

export function columnsOf(turn: Turn): TurnColumns {
  const { requestId, place, thread, hasFailed } = turn;
  const history = historyOf(thread);
  const digest = digestOf(history);
  // These served only to find its own predecessor.
  const kept: Turn = { ...turn, thread: { ...thread, cuts: [], quotes: undefined } };
  return {
    conversation: firstCallOf(place.id) === requestId ? null : place.id,
    previous: place.previous,
    history: digest,
    tail: history.at(-1) ?? null,
    anchor: hasFailed && place.previous === null ? digest : (thread.answer?.anchor ?? null),
    response_id: thread.responseId ?? null,
    turn: JSON.stringify(kept),
  };
}

/** The shard's chat calls, in flight or finished, as the next turn of each would look for them. */
export class TurnIndex implements KnownTurns {
  readonly #db: Database;
  readonly #open: OpenCalls;
  /** The id of the call that is being placed. */
  readonly #seeker: string;

  constructor(db: Database, open: OpenCalls, seeker: string) {
    this.#db = db;
    this.#open = open;
    this.#seeker = seeker;
  }

  get(id: string): Turn | undefined {
    return this.#open.turnOf(id) ?? this.#finished("id = ?", id)[0];
  }

  withHistory({ sessionId, userId }: Caller, history: string[], anchor: string): Turn[] {
    const digest = digestOf(history);
    const continued = this.#inFlight(() => true).flatMap(({ place }) => place.previous ?? []);
    const query = `SELECT turn, is_continued AS isContinued FROM (
        SELECT seq, id, failed, anchor, session, id IN (SELECT value FROM json_each(?6)) OR EXISTS (
            SELECT 1 FROM calls AS next WHERE next.conversation = coalesce(own.conversation, 'conv' || substr(own.id, 4))
              AND next.id > own.id AND next.previous = own.id) AS is_continued
        FROM calls AS own WHERE seq IN (SELECT seq FROM calls WHERE tail = ?1 ORDER BY seq DESC LIMIT ${NAMESAKES})
          AND history = ?2 AND coalesce(session = ?4, TRUE) AND (?5 IS NULL OR coalesce(summary ->> 'userId' = ?5, TRUE))
        ORDER BY anchor IS NOT ?3, is_continued, failed, session IS NOT ?4, seq DESC LIMIT ${CANDIDATES}
      ) AS best JOIN calls USING (seq)
      ORDER BY best.anchor IS NOT ?3, is_continued, best.failed, best.session IS NOT ?4, seq DESC`;
    const values = [history.at(-1) ?? "", digest, anchor, sessionId, userId, JSON.stringify(continued)];
    const rows = this.#db.all<{ turn: string; isContinued: number }>(query, ...values);
    const finished = rows.map((row) => ({ turn: JSON.parse(row.turn) as Turn, isContinued: row.isContinued === 1 }));
    const running = this.#inFlight(({ thread }) => thread.prints.messages.at(-1) === history.at(-1))
      .filter(({ thread }) => digestOf(historyOf(thread)) === digest)
      .map((turn) => ({ turn, isContinued: continued.includes(turn.requestId) }));
    // The end of a call can arrive just after the start of the next, so one in flight may have given the answer.
    const doubt = ({ turn, isContinued }: (typeof finished)[number]): number => {
      if (turn.thread.answer?.anchor === anchor) return isContinued ? 2 : 0;
      return this.#open.has(turn.requestId) && !isContinued ? 1 : 3;
    };
    return [...finished, ...running].sort((a, b) => doubt(a) - doubt(b)).map(({ turn }) => turn);
  }

  endingIn(print: string): Turn[] {
    const running = this.#inFlight(({ thread }) => thread.prints.messages.at(-1) === print);
    return [...running, ...this.#finished("tail = ? ORDER BY seq DESC", print)];
  }

  withAnchor(anchors: string[]): Turn[] {
    if (anchors.length === 1) return this.#finished("anchor = ? ORDER BY seq DESC", anchors[0] as string);
    const latest = "SELECT (SELECT max(seq) FROM calls WHERE anchor = value) FROM json_each(?)";
    return this.#finished(`seq IN (${latest}) ORDER BY seq DESC`, JSON.stringify(anchors));
  }

  withResponseId(id: string): Turn[] {
    return this.#finished("response_id = ? ORDER BY seq DESC", id);
  }

  inSession(sessionId: string): Turn[] {
    return this.#finished("session = ? ORDER BY id DESC", sessionId);
  }

  laterIn({ requestId, place }: Turn): Turn[] {
    const running = this.#inFlight((turn) => turn.place.id === place.id && turn.requestId > requestId);
    return [...running, ...this.#finished("conversation = ? AND id > ? ORDER BY id DESC", place.id, requestId)];
  }

  successorsOf({ requestId, place }: Turn): Sibling[] {
    const query = `SELECT history, failed FROM calls WHERE conversation = ?1 AND id > ?2 AND id < ?3 AND previous = ?2
      ORDER BY id DESC LIMIT ${CANDIDATES}`;
    const rows = this.#db.all<{ history: string; failed: number }>(query, place.id, requestId, this.#seeker);
    // Only earlier calls: the next turn may have begun, and be in a wrong place for now.
    const running = this.#inFlight((turn) => turn.place.previous === requestId && turn.requestId < this.#seeker);
    return [
      ...rows.map(({ history, failed }) => ({ history, hasFailed: failed === 1 })),
      ...running.map(({ thread }) => ({ history: digestOf(historyOf(thread)), hasFailed: false })),
    ];
  }

  #inFlight(wanted: (turn: Turn) => boolean): Turn[] {
    return this.#open.turns.filter((turn) => turn.requestId !== this.#seeker && wanted(turn)).reverse();
  }

  #finished(condition: string, ...values: string[]): Turn[] {
    const rows = this.#db.all<{ turn: string | null }>(
      `SELECT turn FROM calls WHERE ${condition} LIMIT ${CANDIDATES}`,
      ...values,
    );
    return rows.flatMap(({ turn }) => (turn ? (JSON.parse(turn) as Turn) : []));
  }
}

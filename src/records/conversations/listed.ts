// Turns and conversations as the admin API gives them.
import type { ListedCall, Score, Summary } from "../types.ts";
import type { Entry } from "./entries.ts";
import type { ConversationTotals } from "./totals.ts";

/** A call as a turn of its conversation. */
export type ListedTurn = Omit<ListedCall, "stages" | "attempts">;

export interface TurnPage<Turn = ListedTurn> {
  data: Turn[];
  nextCursor: string | null;
}

export interface TranscriptTurn extends ListedTurn {
  /** Empty if no text is stored. */
  entries: Entry[];
  error: string | null;
  scores: Score[];
}

export interface ListedConversation extends Pick<Summary, "key" | "sessionId" | "userId" | "provider" | "model"> {
  id: string;
  agent: string | null;
  parentSessionId: string | null;
  startedAt: number;
  lastCallAt: number;
  lastRequestId: string;
  /** That of its first call. */
  preview: string | null;
  totals: ConversationTotals;
}

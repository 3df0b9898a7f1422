// What the API says of erasures. The clients import it too, so it imports nothing.

export const COUNTED = ["calls", "files", "sessions", "scores", "media", "cacheEntries"] as const;

/** As `GET /admin/erasures/:id` gives it. */
export interface ErasureReport {
  id: string;
  status: "running" | "done";
  step: string | null;
  createdAt: number;
  finishedAt: number | null;
  /** Why the last try failed, if it did. The job goes on trying. */
  error: string | null;
  counts: Record<(typeof COUNTED)[number], number>;
}

/** What an erasure would find in the index. Replays of those calls, and calls that have left the index, come on top. */
export interface ErasurePreview {
  calls: number;
  sessions: number;
  keys: string[];
  firstAt: number | null;
  lastAt: number | null;
  /** What the calls cost, which stays in the totals. Null if the cost of none is known. */
  cost: number | null;
  /** The calls that `cost` leaves out. */
  unpricedCalls: number;
}

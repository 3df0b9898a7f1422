import { createHash } from "node:crypto";

/** Whose a call, a score or a cache entry is. */
export interface Owner {
  key: string;
  sessionId: string | null;
  userId: string | null;
  /** A sub-agent's own session is part of its parent's. */
  parentSessionId?: string | null;
}

/** What belongs to all of the given owners, and began before a time. With no owner given, it selects nothing. */
export interface Selection extends Partial<Owner> {
  before: number;
}

const FIELDS = ["key", "sessionId", "userId"] as const;

export function hasOwner(selection: Selection): boolean {
  return FIELDS.some((field) => selection[field]);
}

export function selects(selection: Selection, owner: Partial<Owner>, time: number): boolean {
  const fits = (field: keyof Owner): boolean =>
    !selection[field] ||
    selection[field] === owner[field] ||
    (field === "sessionId" && selection[field] === owner.parentSessionId);
  return time < selection.before && hasOwner(selection) && FIELDS.every(fits);
}

/** For what outlasts an erasure, or is not encrypted. Digests select each other as the ids themselves would. */
export function digested<T extends Partial<Owner>>(owner: T): T {
  const digest = (id: string | null | undefined): string | null =>
    id ? createHash("sha256").update(id).digest("base64url") : null;
  return {
    ...owner,
    sessionId: digest(owner.sessionId),
    userId: digest(owner.userId),
    parentSessionId: digest(owner.parentSessionId),
  };
}

/** What an erasure has to know of a call. */
export interface ErasedCall extends Owner {
  id: string;
  timestamp: number;
  /** The calls whose cache entries hold its answer. */
  cached: string[];
  /** The files that it uses, if its lines will not tell. */
  media: string[];
  /** Where its lines are, if they have been written, and the prefixed batches with lines that build on them. */
  archived?: { batch: string; prefixes: string[]; dependents?: string[] };
}

/** A call that ended after it had been erased, with the kinds of owner that had been erased whole. */
export interface Leftover extends ErasedCall {
  scopes: SpenderScope[];
}

export type SpenderScope = "user" | "session";

/** Whose own spending goes too. Erasing one session of a user leaves the user. */
export function scopesOf({ userId, sessionId }: Selection): SpenderScope[] {
  if (sessionId) return userId ? [] : ["session"];
  return userId ? ["user"] : ["user", "session"];
}

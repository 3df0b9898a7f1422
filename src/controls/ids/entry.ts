import type { JsonObject } from "../../lib/json.ts";
import type { Owner } from "../../log/erasure/selection.ts";

/** What a key can list. */
export type ListedKind = "file" | "batch";
/** An `item` is one of a response's output. A `history` is the gateway's own name for an input that it keeps. */
export type IdKind = ListedKind | "response" | "item" | "history";

export function isListed(kind: IdKind): kind is ListedKind {
  return kind === "file" || kind === "batch";
}

/** Something that a key has had made. An erasure empties `sessionId`, `userId` and `requestId`, and leaves it the key's. */
export interface IdEntry<Data = JsonObject> extends Owner {
  v: 1;
  kind: IdKind;
  id: string;
  /** The name of the provider that made it. */
  provider: string;
  /** The call that made it. */
  requestId: string | null;
  createdAt: number;
  /** When it is forgotten. Null: never. */
  expiresAt: number | null;
  /** From when `dueIds` gives it. Null: never. */
  dueAt: number | null;
  /** A few kilobytes at most. */
  data: Data;
  /** Counts its changes. */
  revision: number;
}

export type NewId<Data = JsonObject> = Omit<IdEntry<Data>, "v" | "revision">;
export type IdChanges<Data = JsonObject> = Partial<Pick<IdEntry<Data>, "data" | "dueAt" | "expiresAt">>;

export interface IdQuery {
  kind: ListedKind;
  key: string;
  provider?: string;
  /** The last id of the page before. */
  after?: string;
  limit: number;
  /** By age. Default: the newest first. */
  order?: "asc" | "desc";
}

export interface IdPage<Data = JsonObject> {
  entries: IdEntry<Data>[];
  hasMore: boolean;
}

import { DurableObject } from "cloudflare:workers";
import type { Env } from "../../lib/bindings.ts";
import { Database } from "../../lib/database.ts";
import { DAY_MS } from "../../lib/time.ts";
import type { IdEraser } from "../../log/erasure/controls.ts";
import { digested, hasOwner, type Selection } from "../../log/erasure/selection.ts";
import {
  type IdChanges,
  type IdEntry,
  type IdKind,
  type IdPage,
  type IdQuery,
  isListed,
  type ListedKind,
  type NewId,
} from "./entry.ts";
import type { ResponseEntry } from "./state/kept.ts";

// An index entry is billed as a row written, and a row read at a thousandth of that. So a response has no index entry,
// and what has expired is found by reading the table once a day.
const MIGRATIONS = [
  `CREATE TABLE ids (kind TEXT NOT NULL, id TEXT NOT NULL, listed_for TEXT, created_at INTEGER NOT NULL,
     expires_at INTEGER, due_at INTEGER, entry TEXT NOT NULL, PRIMARY KEY (kind, id)) WITHOUT ROWID;
   CREATE INDEX listed_ids ON ids (listed_for, kind, created_at, id) WHERE listed_for IS NOT NULL;
   CREATE INDEX due_ids ON ids (kind, due_at) WHERE due_at IS NOT NULL;`,
];
/** As many objects as the bucket deletes in one call. */
const ERASED_AT_ONCE = 1000;
const IS_LIVE = "(expires_at IS NULL OR expires_at > ?)";

/** Whose each id is. `KeyStore` extends this, so that it needs no binding; an instance is used as one or the other. */
export class IdStore extends DurableObject<Env> implements IdEraser {
  #opened: Database | undefined;

  get #db(): Database {
    this.#opened ??= new Database(this.ctx.storage, MIGRATIONS);
    return this.#opened;
  }

  /** An id stays with the key that had it first. */
  async noteIds(entries: NewId[]): Promise<void> {
    for (const entry of entries) {
      const [known] = this.findIds(entry.kind, [entry.id]);
      if (!known || known.key === entry.key) this.#put({ ...entry, v: 1, revision: known ? known.revision + 1 : 0 });
    }
    if ((await this.ctx.storage.getAlarm()) === null) await this.ctx.storage.setAlarm(Date.now() + DAY_MS);
  }

  findIds(kind: IdKind, ids: string[]): IdEntry[] {
    return this.#select("kind = ? AND id IN (SELECT value FROM json_each(?))", kind, JSON.stringify(ids));
  }

  /** Only if nobody has changed it since `revision`. */
  changeId(kind: IdKind, id: string, revision: number, changes: IdChanges): IdEntry | undefined {
    const [known] = this.findIds(kind, [id]);
    return known?.revision === revision ? this.#put({ ...known, ...changes, revision: revision + 1 }) : undefined;
  }

  /** Undefined if `after` is not one of the key's. */
  listIds({ kind, key, provider, after, limit, order = "desc" }: IdQuery): IdPage | undefined {
    const [last] = after === undefined ? [] : this.findIds(kind, [after]);
    if (after !== undefined && last?.key !== key) return undefined;
    const [beyond, direction, start] = order === "asc" ? [">", "ASC", -1] : ["<", "DESC", Number.MAX_SAFE_INTEGER];
    const entries = this.#select(
      `listed_for = ? AND kind = ? AND (created_at, id) ${beyond} (?, ?) AND coalesce(entry ->> 'provider' = ?, 1)
       ORDER BY created_at ${direction}, id ${direction} LIMIT ?`,
      key,
      kind,
      last?.createdAt ?? start,
      last?.id ?? "",
      provider ?? null,
      limit + 1,
    );
    return { entries: entries.slice(0, limit), hasMore: entries.length > limit };
  }

  dueIds(kind: ListedKind, now: number, limit: number): IdEntry[] {
    return this.#select("kind = ? AND due_at <= ? ORDER BY due_at LIMIT ?", kind, now, limit);
  }

  forgetId(kind: IdKind, id: string): void {
    this.#db.run("DELETE FROM ids WHERE kind = ? AND id = ?", kind, id);
  }

  /** What a provider still has stays its key's, but no longer says for whom it was made. */
  async eraseIds(selection: Selection, requestIds: string[]): Promise<boolean> {
    const { key, sessionId, userId, before } = selection;
    const digests = digested(selection);
    const rows = this.#db.all<{ entry: string }>(
      `SELECT entry FROM ids WHERE entry ->> 'requestId' IN (SELECT value FROM json_each(?1))
         OR (created_at < ?2 AND coalesce(entry ->> 'requestId', entry ->> 'sessionId', entry ->> 'userId') IS NOT NULL
           AND (?3 IS NULL OR entry ->> 'key' = ?3)
           AND (?4 IS NULL OR entry ->> 'sessionId' IN (?4, ?5))
           AND (?6 IS NULL OR entry ->> 'userId' IN (?6, ?7)))
       LIMIT ${ERASED_AT_ONCE}`,
      JSON.stringify(requestIds),
      hasOwner(selection) ? before : 0,
      ...[key, sessionId, digests.sessionId, userId, digests.userId].map((value) => value || null),
    );
    const entries = rows.map((row) => JSON.parse(row.entry) as ResponseEntry);
    const responses = entries.filter(({ kind }) => kind === "response");
    const objects = responses.flatMap(({ data }) => data.kept?.pieces.at(-1)?.object ?? []);
    if (objects.length > 0) await this.env.LOGS.delete(objects);

    for (const { kind, id } of entries) {
      // It may have changed while the bucket was waited for.
      const [entry] = this.findIds(kind, [id]);
      if (entry && (isListed(kind) || entry.data.isNative)) {
        const data = isListed(kind) ? entry.data : { ...entry.data, kept: undefined };
        this.#put({ ...entry, data, sessionId: null, userId: null, requestId: null, revision: entry.revision + 1 });
      } else this.forgetId(kind, id);
    }
    return entries.length < ERASED_AT_ONCE;
  }

  override async alarm(): Promise<void> {
    this.#db.run("DELETE FROM ids WHERE expires_at <= ?", Date.now());
    if (this.#db.first("SELECT 1 FROM ids LIMIT 1")) await this.ctx.storage.setAlarm(Date.now() + DAY_MS);
  }

  #select(rest: string, ...values: (string | number | null)[]): IdEntry[] {
    const rows = this.#db.all<{ entry: string }>(
      `SELECT entry FROM ids WHERE ${IS_LIVE} AND ${rest}`,
      Date.now(),
      ...values,
    );
    return rows.map((row) => JSON.parse(row.entry) as IdEntry);
  }

  #put(entry: IdEntry): IdEntry {
    const { kind, id, key, createdAt, expiresAt, dueAt } = entry;
    const listedFor = isListed(kind) ? key : null;
    const insert = "INSERT OR REPLACE INTO ids VALUES (?, ?, ?, ?, ?, ?, ?)";
    this.#db.run(insert, kind, id, listedFor, createdAt, expiresAt, dueAt, JSON.stringify(entry));
    return entry;
  }
}

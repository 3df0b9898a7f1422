import type { Database } from "../../../lib/database.ts";
import { parseJson } from "../../../lib/json.ts";
import { type CallFilter, idLabelOf, matchesSummary, namesCall, wantedLabelsOf } from "../../../records/filter.ts";
import { AFTER_EVERY_ID, firstIdAt } from "../../../records/ids.ts";
import { termOfLabel, termsOfText } from "../../../records/search/bloom.ts";
import { fold, needleOf } from "../../../records/search/fold.ts";
import { snippetOf } from "../../../records/search/snippet.ts";
import type { Summary } from "../../../records/types.ts";
import type { IndexedCall } from "./call-index.ts";
import type { CallTexts, TextColumns } from "./call-texts.ts";
import type { Lead, Probe, Span } from "./filter-shelves.ts";
import type { SearchIndex } from "./search-index.ts";

/** A shard reads this much for one question, so that writes never wait long behind a search. */
const MAX_READ = { calls: 10_000, chars: 16_000_000 };
const TAIL_PAGE_ROWS = 200;

export interface SearchPage {
  calls: IndexedCall[];
  /** The last id looked at, if the shard stopped before the end. */
  scannedTo?: string;
}

export interface TailPage {
  calls: (IndexedCall & { seq: number })[];
  scannedTo: number;
  hasMore: boolean;
}

type Row = IndexedCall & TextColumns;

/** From `least` up to, but not including, `beyond`. */
interface IdRange {
  least: string;
  beyond: string;
}

/** Tests calls against one filter, and counts what that takes. */
class Sieve {
  readonly columns: string;
  readonly #filter: CallFilter;
  readonly #needle: string | undefined;
  readonly #texts: CallTexts;
  readonly #read = { calls: 0, chars: 0 };

  constructor(filter: CallFilter, texts: CallTexts) {
    this.#filter = filter;
    this.#needle = filter.text === undefined ? undefined : needleOf(filter.text);
    this.#texts = texts;
    this.columns = `seq, id, preview, summary, ${filter.text === undefined ? "NULL AS text" : "text"}`;
  }

  get isSpent(): boolean {
    return this.#read.calls >= MAX_READ.calls || this.#read.chars >= MAX_READ.chars;
  }

  get probe(): Probe {
    const labelled = wantedLabelsOf(this.#filter).map((labels) => labels.map((label) => [termOfLabel(label)]));
    if (!this.#needle) return labelled;
    const id = idLabelOf(this.#needle);
    return [[termsOfText(this.#needle), ...(id ? [[termOfLabel(id)]] : [])], ...labelled];
  }

  passes(row: Row): boolean {
    this.#read.calls++;
    return this.#hasText(row) && matchesSummary(this.#filter, parseJson(row.summary) as Summary);
  }

  shown(row: Row): IndexedCall {
    const { id, preview, summary } = row;
    if (!this.#needle) return { id, preview, summary };
    // The preview repeats the text, so a snippet does not run on into it.
    const inText = snippetOf(this.#texts.load({ ...row, preview: null }), this.#needle);
    return { id, preview, summary, found: inText ?? snippetOf(this.#texts.load({ ...row, text: null }), this.#needle) };
  }

  #hasText(row: Row): boolean {
    if (this.#needle === undefined || namesCall(this.#needle, row.id)) return true;
    const text = this.#texts.load(row);
    this.#read.chars += text.length;
    return text !== "" && fold(text).includes(this.#needle);
  }
}

/** Finds the finished calls that match a filter, for search, the tail and export alike. */
export class CallFinder {
  readonly #db: Database;
  readonly #texts: CallTexts;
  readonly #index: SearchIndex;

  constructor(db: Database, texts: CallTexts, index: SearchIndex) {
    this.#db = db;
    this.#texts = texts;
    this.#index = index;
  }

  /** Newest first, from just below the id `before`. */
  search(filter: CallFilter, before: string | undefined, limit: number): SearchPage {
    const ceiling = [before, filter.to === undefined ? undefined : firstIdAt(filter.to)].filter(Boolean).sort()[0];
    const range = { least: firstIdAt(filter.from ?? 0), beyond: ceiling ?? AFTER_EVERY_ID };
    const sieve = new Sieve(filter, this.#texts);
    const calls: IndexedCall[] = [];
    for (const row of this.#candidates(filter, sieve, range)) {
      if (sieve.passes(row)) calls.push(sieve.shown(row));
      if (calls.length >= limit || sieve.isSpent) return { calls, scannedTo: row.id };
    }
    return { calls };
  }

  /** In the order in which they finished, from just after the call numbered `seq`. */
  after(seq: number, filter: CallFilter): TailPage {
    const sieve = new Sieve(filter, this.#texts);
    const page: TailPage = { calls: [], scannedTo: seq, hasMore: false };
    const query = `SELECT ${sieve.columns} FROM calls WHERE seq > ? ORDER BY seq LIMIT ${TAIL_PAGE_ROWS}`;
    const rows = this.#db.all<Row>(query, seq);
    for (const row of rows) {
      if (sieve.passes(row)) page.calls.push({ ...sieve.shown(row), seq: row.seq });
      page.scannedTo = row.seq;
      if (sieve.isSpent) break;
    }
    return { ...page, hasMore: sieve.isSpent || rows.length === TAIL_PAGE_ROWS };
  }

  /** Those of `ids` that match. */
  among(ids: string[], filter: CallFilter): string[] {
    const sieve = new Sieve(filter, this.#texts);
    const query = `SELECT ${sieve.columns} FROM calls WHERE id IN (SELECT value FROM json_each(?))`;
    const found: string[] = [];
    for (const row of this.#db.each<Row>(query, JSON.stringify(ids))) if (sieve.passes(row)) found.push(row.id);
    return found;
  }

  /** The calls that may match, newest first. */
  *#candidates({ session, outcomes }: CallFilter, { columns, probe }: Sieve, range: IdRange): Generator<Row> {
    const wantsFailures = outcomes !== undefined && !outcomes.includes("success");
    const source = wantsFailures ? "calls INDEXED BY failed_calls WHERE failed AND" : "calls WHERE";
    const leads = probe.length > 0 && session === undefined ? this.#index.leads() : undefined;
    if (!leads) {
      const from = session === undefined ? source : "calls INDEXED BY calls_by_session WHERE session = ?3 AND";
      const query = `SELECT ${columns} FROM ${from} id >= ?1 AND id < ?2 ORDER BY id DESC`;
      return yield* this.#db.each<Row>(query, range.least, range.beyond, ...(session === undefined ? [] : [session]));
    }
    const bySeq = wantsFailures ? source : "calls NOT INDEXED WHERE";
    const query = `SELECT seq, id FROM ${bySeq} seq BETWEEN ? AND ? AND id >= ? AND id < ?`;
    const callsIn = ({ firstSeq, lastSeq, leastId, greatestId }: Span): Pick<Row, "seq" | "id">[] =>
      this.#db.all(query, firstSeq, lastSeq, later(leastId, range.least), earlier(`${greatestId}0`, range.beyond));
    for (const seq of newestFirst(leads, probe, range, callsIn)) {
      yield this.#db.first(`SELECT ${columns} FROM calls WHERE seq = ?`, seq) as Row;
    }
  }
}

const later = (a: string, b: string): string => (a > b ? a : b);
const earlier = (a: string, b: string): string => (a < b ? a : b);

/**
 * Filters follow the order in which calls ended, and pages the order in which they began. So a lead is looked into
 * only once it may hold the newest call that is left.
 */
function* newestFirst(
  leads: Lead[],
  probe: Probe,
  { least, beyond }: IdRange,
  callsIn: (span: Span) => Pick<Row, "seq" | "id">[],
): Generator<number> {
  type Item = { id: string; seq?: number; open?(): Item[] };
  const itemsOf = (span: Span, open: () => Item[]): Item[] =>
    span.greatestId >= least && span.leastId < beyond ? [{ id: span.greatestId, open }] : [];
  const queue: Item[] = [];
  const enqueue = (items: Item[]): void => {
    if (items.length === 0) return;
    queue.push(...items);
    queue.sort((a, b) => (a.id < b.id ? -1 : Number(a.id > b.id)));
  };
  const narrowed = (lead: Lead): Item[] => lead.narrow(probe).flatMap((span) => itemsOf(span, () => callsIn(span)));
  enqueue(leads.flatMap((lead) => itemsOf(lead.span, () => narrowed(lead))));

  // A long text is in several filters.
  let previous: number | undefined;
  for (let item = queue.pop(); item; item = queue.pop()) {
    if (item.open) enqueue(item.open());
    else if (item.seq !== previous) {
      previous = item.seq;
      yield item.seq as number;
    }
  }
}

import type { Database } from "../../../lib/database.ts";
import { FILTER_BYTES, mayHave, STRIPE_BYTES, STRIPES, type Term } from "../../../records/search/bloom.ts";

/** A shelf is 8 MB, and is built in memory. */
const FILTERS_PER_SHELF = 256;

/** The calls that a filter or a shelf covers. */
export interface Span {
  firstSeq: number;
  lastSeq: number;
  leastId: string;
  greatestId: string;
}

/** A long text goes on over several filters. These are offsets in the folded texts of the first and last call. */
export interface FilterSpan extends Span {
  start: number;
  end: number;
}

export interface Filter {
  span: FilterSpan;
  bytes: Uint8Array;
}

/** Every condition must be met, by all the terms of any of its alternatives. */
export type Probe = Term[][][];

/** Calls that have not been looked into yet. */
export interface Lead {
  span: Span;
  narrow(probe: Probe): Span[];
}

export function spanAround(spans: Span[]): Span {
  const ids = spans.flatMap((span) => [span.leastId, span.greatestId]).sort();
  const [{ firstSeq }, { lastSeq }] = [spans[0] as Span, spans.at(-1) as Span];
  return { firstSeq, lastSeq, leastId: ids[0] as string, greatestId: ids.at(-1) as string };
}

/**
 * Where a shard keeps its filters. The newest lie loose, one to a row. The rest are on shelves, where a row has one
 * stripe of many filters, so that a few rows answer for them all.
 */
export class FilterShelves {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add({ span, bytes }: Filter): void {
    this.#db.run("INSERT INTO loose_filters (span, bytes) VALUES (?, ?)", JSON.stringify(span), bytes);
    if (!this.#db.first(`SELECT 1 FROM loose_filters LIMIT 1 OFFSET ${FILTERS_PER_SHELF - 1}`)) return;
    const query = "SELECT span, bytes FROM loose_filters ORDER BY number";
    const filters = this.#db
      .all<{ span: string; bytes: ArrayBuffer }>(query)
      .map((row) => ({ span: JSON.parse(row.span) as FilterSpan, bytes: new Uint8Array(row.bytes) }));
    const latest = this.#db.first<{ number: number | null }>("SELECT max(number) AS number FROM shelves")?.number;
    this.#writeShelf((latest ?? 0) + 1, filters);
    this.#db.run("DELETE FROM loose_filters");
  }

  leads(): Lead[] {
    const loose = this.#spansIn("loose_filters").map(({ number, span }): Lead => {
      const narrow = (probe: Probe): Span[] => {
        const bytes = this.#bytesIn("loose_filters", number);
        return passing(probe, [0], (_, term) => mayHave(bytes, term.stripe * STRIPE_BYTES, term)).map(() => span);
      };
      return { span, narrow };
    });
    const shelved = this.#spansIn("shelves").map(
      ({ number, span }): Lead => ({ span, narrow: (probe) => this.#narrowShelf(number, probe) }),
    );
    return [...shelved, ...loose];
  }

  /** Makes each filter anew that covers any of the calls `seqs`, or drops it if `rebuild` gives nothing. */
  replace(seqs: number[], rebuild: (span: FilterSpan) => Filter | undefined): void {
    const isStale = ({ firstSeq, lastSeq }: Span): boolean => seqs.some((seq) => seq >= firstSeq && seq <= lastSeq);
    for (const { number, span } of this.#spansIn("loose_filters")) {
      if (!isStale(span)) continue;
      const filter = rebuild(span as FilterSpan);
      if (filter) this.#db.run("UPDATE loose_filters SET bytes = ? WHERE number = ?", filter.bytes, number);
      else this.#db.run("DELETE FROM loose_filters WHERE number = ?", number);
    }
    for (const { number, span } of this.#spansIn("shelves")) {
      if (!isStale(span) || !this.#filterSpansOn(number).some(isStale)) continue;
      const filters = this.#readShelf(number).flatMap((old) => (isStale(old.span) ? (rebuild(old.span) ?? []) : old));
      if (filters.length > 0) this.#writeShelf(number, filters);
      else this.#removeShelf(number);
    }
  }

  #narrowShelf(shelf: number, probe: Probe): Span[] {
    const stripes = new Map<number, Uint8Array>();
    const stripeOf = (stripe: number): Uint8Array => {
      if (!stripes.has(stripe)) stripes.set(stripe, this.#bytesIn("stripes", shelf * STRIPES + stripe));
      return stripes.get(stripe) as Uint8Array;
    };
    // A place beyond the shelf's last filter reads as empty.
    const places = Array.from({ length: FILTERS_PER_SHELF }, (_, place) => place);
    const passed = passing(probe, places, (place, term) => mayHave(stripeOf(term.stripe), place * STRIPE_BYTES, term));
    const spans = passed.length > 0 ? this.#filterSpansOn(shelf) : [];
    return passed.map((place) => spans[place] as Span);
  }

  #readShelf(shelf: number): Filter[] {
    const filters = this.#filterSpansOn(shelf).map((span) => ({ span, bytes: new Uint8Array(FILTER_BYTES) }));
    for (let stripe = 0; stripe < STRIPES; stripe++) {
      const row = this.#bytesIn("stripes", shelf * STRIPES + stripe);
      for (const [place, { bytes }] of filters.entries()) bytes.set(pieceOf(row, place), stripe * STRIPE_BYTES);
    }
    return filters;
  }

  #writeShelf(shelf: number, filters: Filter[]): void {
    const spans = filters.map(({ span }) => span);
    const described = [JSON.stringify(spanAround(spans)), JSON.stringify(spans)];
    this.#db.run("INSERT OR REPLACE INTO shelves VALUES (?, ?, ?)", shelf, ...described);
    for (let stripe = 0; stripe < STRIPES; stripe++) {
      const row = new Uint8Array(filters.length * STRIPE_BYTES);
      for (const [place, { bytes }] of filters.entries()) row.set(pieceOf(bytes, stripe), place * STRIPE_BYTES);
      this.#db.run("INSERT OR REPLACE INTO stripes VALUES (?, ?)", shelf * STRIPES + stripe, row);
    }
  }

  #removeShelf(shelf: number): void {
    this.#db.run("DELETE FROM shelves WHERE number = ?", shelf);
    this.#db.run("DELETE FROM stripes WHERE number >= ? AND number < ?", shelf * STRIPES, (shelf + 1) * STRIPES);
  }

  #spansIn(table: "loose_filters" | "shelves"): { number: number; span: Span }[] {
    const rows = this.#db.all<{ number: number; span: string }>(`SELECT number, span FROM ${table} ORDER BY number`);
    return rows.map(({ number, span }) => ({ number, span: JSON.parse(span) as Span }));
  }

  #filterSpansOn(shelf: number): FilterSpan[] {
    const row = this.#db.first<{ filters: string }>("SELECT filters FROM shelves WHERE number = ?", shelf);
    return JSON.parse(row?.filters ?? "[]") as FilterSpan[];
  }

  #bytesIn(table: "loose_filters" | "stripes", number: number): Uint8Array {
    const row = this.#db.first(`SELECT bytes FROM ${table} WHERE number = ?`, number) as { bytes: ArrayBuffer };
    return new Uint8Array(row.bytes);
  }
}

function pieceOf(bytes: Uint8Array, nth: number): Uint8Array {
  return bytes.subarray(nth * STRIPE_BYTES, (nth + 1) * STRIPE_BYTES);
}

/** Those of the filters that may have what is looked for. A term is asked about only while some filter is left. */
function passing(probe: Probe, filters: number[], has: (filter: number, term: Term) => boolean): number[] {
  return filters.filter((filter) =>
    probe.every((alternatives) => alternatives.some((terms) => terms.every((term) => has(filter, term)))),
  );
}

import type { Database } from "../../../lib/database.ts";
import { sleep } from "../../../lib/time.ts";
import { labelsOf } from "../../../records/filter.ts";
import { parseSummary } from "../../../records/lines.ts";
import { BloomFilter, PROBED_CHARS } from "../../../records/search/bloom.ts";
import { fold } from "../../../records/search/fold.ts";
import type { CallTexts, TextColumns } from "./call-texts.ts";
import { type Filter, FilterShelves, type FilterSpan, type Lead, type Span, spanAround } from "./filter-shelves.ts";

/** A filter that says "maybe" has all its calls read, so it takes no more than this, however alike they are. */
const PER_FILTER = { calls: 200, chars: 200_000 };
/** Fewer calls than would fill one filter wait, and a search reads them. */
const PER_STEP = { calls: 1000, chars: 400_000 };
const ROWS_PER_READ = 50;
const STEPS_IN_A_ROW = 8;
/** Further behind than this, as after an upgrade, the filters are not worth asking. */
const MAX_UNINDEXED_CALLS = 10_000;

interface Entry {
  seq: number;
  id: string;
  summary: string;
  text: string;
}

/** Bloom filters of the calls' text and labels, made in bulk. They tell a search which calls it need not read. */
export class SearchIndex {
  readonly #db: Database;
  readonly #texts: CallTexts;
  readonly #shelves: FilterShelves;

  constructor(db: Database, texts: CallTexts) {
    this.#db = db;
    this.#texts = texts;
    this.#shelves = new FilterShelves(db);
  }

  get #indexedTo(): number {
    return this.#db.get<number>("searchIndexedTo") ?? 0;
  }

  /** Indexes a bounded number of calls, and lets commits in between. Returns whether more may be due. */
  async catchUp(): Promise<boolean> {
    for (let steps = 0; steps < STEPS_IN_A_ROW; steps++) {
      if (!this.#step()) return false;
      await sleep(0);
    }
    return true;
  }

  /** Together they cover every call. Undefined if the index is far behind. */
  leads(): Lead[] | undefined {
    const query = `SELECT count(*) AS count, min(seq) AS firstSeq, max(seq) AS lastSeq, min(id) AS leastId,
      max(id) AS greatestId FROM (SELECT seq, id FROM calls WHERE seq > ? ORDER BY seq LIMIT ${MAX_UNINDEXED_CALLS})`;
    const { count, ...span } = this.#db.first(query, this.#indexedTo) as Span & { count: number };
    if (count === MAX_UNINDEXED_CALLS) return undefined;
    return [...this.#shelves.leads(), ...(count > 0 ? [{ span, narrow: () => [span] }] : [])];
  }

  /** Leaves nothing in the filters of what these calls no longer have. */
  refresh(seqs: number[]): void {
    if (seqs.length > 0) this.#shelves.replace(seqs, (span) => this.#rebuild(span));
  }

  #step(): boolean {
    const entries: Entry[] = [];
    let chars = 0;
    for (const entry of this.#entries(this.#indexedTo + 1, Number.MAX_SAFE_INTEGER)) {
      chars += entry.text.length;
      if (entries.push(entry) >= PER_STEP.calls || chars >= PER_STEP.chars) break;
    }
    if (entries.length < PER_FILTER.calls && chars < PER_FILTER.chars) return false;
    this.#db.transaction(() => {
      for (const filter of filtersOf(entries)) this.#shelves.add(filter);
      this.#db.set("searchIndexedTo", entries.at(-1)?.seq);
    });
    return true;
  }

  #rebuild(span: FilterSpan): Filter | undefined {
    let filter: BloomFilter | undefined;
    for (const { seq, summary, text } of this.#entries(span.firstSeq, span.lastSeq)) {
      const folded = fold(text).slice(
        seq === span.firstSeq ? span.start : 0,
        seq === span.lastSeq ? span.end : undefined,
      );
      // Of a long text that has expired, its first filter is enough to hold the labels.
      if (folded === "" && seq === span.firstSeq && span.start > 0) continue;
      filter ??= new BloomFilter();
      filter.addLabels(labelsOf(parseSummary(summary)));
      for (let at = 0; at < folded.length; ) at = filter.addText(folded, at);
    }
    return filter && { span, bytes: filter.bytes };
  }

  *#entries(firstSeq: number, lastSeq: number): Generator<Entry> {
    const query = `SELECT seq, id, preview, summary, text FROM calls WHERE seq BETWEEN ? AND ?
      ORDER BY seq LIMIT ${ROWS_PER_READ}`;
    for (let next = firstSeq; ; ) {
      const rows = this.#db.all<TextColumns & Omit<Entry, "text">>(query, next, lastSeq);
      for (const row of rows) yield { ...row, text: this.#texts.load(row) };
      if (rows.length < ROWS_PER_READ) return;
      next = (rows.at(-1)?.seq as number) + 1;
    }
  }
}

function* filtersOf(entries: Entry[]): Generator<Filter> {
  let [filter, chars] = [new BloomFilter(), 0];
  let pieces: FilterSpan[] = [];
  for (const [position, { seq, id, summary, text }] of entries.entries()) {
    const [folded, labels] = [fold(text), labelsOf(parseSummary(summary))];
    for (let start = 0, end = -1; end < folded.length; start = end - PROBED_CHARS) {
      filter.addLabels(labels);
      end = filter.addText(folded, start);
      chars += end - start;
      pieces.push({ firstSeq: seq, lastSeq: seq, leastId: id, greatestId: id, start, end });
      const isLast = position === entries.length - 1;
      if (!isLast && !filter.isFull && pieces.length < PER_FILTER.calls && chars < PER_FILTER.chars) continue;
      yield { span: { ...spanAround(pieces), start: pieces[0]?.start ?? 0, end }, bytes: filter.bytes };
      [filter, chars, pieces] = [new BloomFilter(), 0, []];
    }
  }
}

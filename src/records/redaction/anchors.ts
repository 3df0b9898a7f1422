import type { LowBytes } from "./low-bytes.ts";

/** A word that a secret may stand near. It matches in any case, and inside longer words too. */
export interface Anchor<Context> {
  word: string;
  /** Looks around the word. May return a place before which no other anchor needs a look. */
  read(context: Context, start: number, end: number): number | undefined;
}

interface Entry<Context> {
  anchor: Anchor<Context>;
  lower: string;
  upper: string;
  /** Where in the word its trigram ends. */
  offset: number;
}

/** A trigram is five bits of each of three characters. They are the same for both cases of most letters. */
const TRIGRAM = (1 << 15) - 1;
/** Text like that which is scanned. An anchor is looked for by a trigram that is rare in it. */
const TYPICAL_TEXT = `const return function export import from private public static string number class self this if else for
  in of the and to is not with def async await new get set value name type error response request message content context
  config options params parse data object default session section connect create current list long login logger model
  options property open path pattern element instance entry token test user has as or on at end send tion ing ent ation`;

function trigramOf(chars: string): number {
  return chars.split("").reduce((bits, char) => (bits << 5) | (char.charCodeAt(0) & 31), 0);
}

function countsOfPieces(text: string): Map<number, number> {
  const counts = new Map<number, number>();
  for (let at = 0; at < text.length; at++) {
    for (const length of [2, 3]) {
      const piece = trigramOf(text.slice(at, at + length)) * 4 + length;
      counts.set(piece, (counts.get(piece) ?? 0) + 1);
    }
  }
  return counts;
}

/** The end of the three characters of `word` that are least likely to turn up by chance. */
function rarestEnd(word: string, counts: Map<number, number>): number {
  const count = (start: number, length: number): number =>
    counts.get(trigramOf(word.slice(start, start + length)) * 4 + length) ?? 0;
  const scores = Array.from(
    { length: word.length - 2 },
    (_, at) => 9 * count(at, 3) + (count(at, 2) + 1) * (count(at + 1, 2) + 1),
  );
  return word.length < 3 ? word.length - 1 : scores.indexOf(Math.min(...scores)) + 2;
}

/** Finds many words in one pass, at the cost of one table look-up a character however many there are. */
export class Anchors<Context> {
  readonly #slots = new Uint16Array(TRIGRAM + 1);
  readonly #entries: Entry<Context>[][] = [[]];

  constructor(anchors: readonly Anchor<Context>[]) {
    const counts = countsOfPieces(TYPICAL_TEXT);
    for (const anchor of anchors) {
      const lower = anchor.word.toLowerCase();
      const upper = lower.replace(/./g, (char) => (char.toUpperCase().length === 1 ? char.toUpperCase() : char));
      const entry = { anchor, lower, upper, offset: rarestEnd(lower, counts) };
      const spellings = [lower, upper, upper.charAt(0) + lower.slice(1)];
      const trigrams = spellings.map((word) => trigramOf(word.slice(Math.max(0, entry.offset - 2), entry.offset + 1)));
      // A word of under three characters may follow anything.
      const step = 1 << (5 * Math.min(lower.length, 3));
      for (const first of new Set(trigrams)) {
        for (let trigram = first; trigram <= TRIGRAM; trigram += step) this.#add(trigram, entry);
      }
    }
  }

  #add(trigram: number, entry: Entry<Context>): void {
    this.#slots[trigram] ||= this.#entries.push([]) - 1;
    this.#entries[this.#slots[trigram] as number]?.push(entry);
  }

  /** Has each anchor between `from` and `to` read. `bytes` begin at `from`. */
  scan(text: string, bytes: LowBytes, from: number, to: number, context: Context): void {
    const slots = this.#slots;
    let resumeAt = from;
    let window = 0;
    for (let at = from; at < to; at += 4) {
      const four = bytes.getInt32(at - from);
      window = (window << 20) | ((four >> 9) & 0xf8000) | ((four >> 6) & 0x7c00) | ((four >> 3) & 0x3e0) | (four & 31);
      const hits =
        (slots[(window >> 15) & TRIGRAM] as number) |
        (slots[(window >> 10) & TRIGRAM] as number) |
        (slots[(window >> 5) & TRIGRAM] as number) |
        (slots[window & TRIGRAM] as number);
      if (hits === 0) continue;
      for (let index = 0; index < 4 && at + index < to; index++) {
        const slot = slots[(window >> (15 - 5 * index)) & TRIGRAM] as number;
        if (slot !== 0 && at + index >= resumeAt) resumeAt = this.#visit(slot, text, at + index, resumeAt, context);
      }
    }
  }

  #visit(slot: number, text: string, at: number, resumeAt: number, context: Context): number {
    let next = resumeAt;
    for (const { anchor, lower, upper, offset } of this.#entries[slot] as Entry<Context>[]) {
      const start = at - offset;
      if (start < 0 || start + lower.length > text.length) continue;
      let matched = 0;
      for (; matched < lower.length; matched++) {
        const code = text.charCodeAt(start + matched);
        if (code !== lower.charCodeAt(matched) && code !== upper.charCodeAt(matched)) break;
      }
      if (matched === lower.length) next = Math.max(next, anchor.read(context, start, start + matched) ?? 0);
    }
    return next;
  }
}

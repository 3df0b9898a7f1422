// A Bloom filter of the runs of characters in some calls' text, and of their labels. It can say that a text is not there.
// Shards keep these filters: a change to what they hold needs a migration that empties them.

/** All of a term's bits lie in one stripe, so a search reads only a few stripes of each filter. */
export const STRIPES = 256;
export const STRIPE_BYTES = 128;
export const FILTER_BYTES = STRIPES * STRIPE_BYTES;
const FULL_BITS = (FILTER_BYTES * 8) / 3;

/**
 * How many bits a run of each length sets. Long runs tell a phrase from its words. A short query has few runs, so those
 * set more bits, which costs little since there are few different ones.
 */
const BITS_BY_LENGTH = Uint8Array.of(0, 6, 6, 5, 4, 2, 2, 0, 0, 1);
const LONGEST_RUN = BITS_BY_LENGTH.length - 1;
/** Most runs up to this length are repeats. */
const COMMON_RUN = 4;
const LABEL_BITS = 8;
/** Only this much of a query is looked up. A text that goes on in another filter repeats as much there. */
export const PROBED_CHARS = 200;

const TEXT_SEED = 0x811c9dc5;
const LABEL_SEED = 0x1b873593;
/** An odd multiplier for each of a term's bits. */
const SPREADS = Int32Array.from({ length: LABEL_BITS }, (_, nth) => extend(extend(TEXT_SEED, nth), nth) | 1);

export interface Term {
  stripe: number;
  /** Within the stripe. */
  bits: number[];
}

function extend(hash: number, code: number): number {
  const product = Math.imul(hash ^ code, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function hashOf(text: string, seed: number): number {
  let hash = seed;
  for (let at = 0; at < text.length; at++) hash = extend(hash, text.charCodeAt(at));
  return hash;
}

const stripeOf = (hash: number): number => hash >>> 24;
const bitOf = (hash: number, nth: number): number => Math.imul(hash, SPREADS[nth] as number) >>> 22;

function termOf(hash: number, count: number): Term {
  return { stripe: stripeOf(hash), bits: Array.from({ length: count }, (_, nth) => bitOf(hash, nth)) };
}

export function termOfLabel(label: string): Term {
  return termOf(hashOf(label, LABEL_SEED), LABEL_BITS);
}

/** Terms that every text with this needle has, the most telling first. */
export function termsOfText(needle: string): Term[] {
  const probed = needle.slice(0, PROBED_CHARS);
  const lengths = [...BITS_BY_LENGTH.keys()].filter((length) => BITS_BY_LENGTH[length] && length <= probed.length);
  return lengths
    .reverse()
    .slice(0, probed.length > 2 * LONGEST_RUN ? 1 : 3)
    .flatMap((length) =>
      Array.from({ length: probed.length - length + 1 }, (_, at) =>
        termOf(hashOf(probed.slice(at, at + length), TEXT_SEED), BITS_BY_LENGTH[length] as number),
      ),
    );
}

/** Whether the stripe that begins at `offset` in `bytes` may have the term. */
export function mayHave(bytes: Uint8Array, offset: number, { bits }: Term): boolean {
  return bits.every((bit) => (bytes[offset + (bit >> 3)] as number) & (1 << (bit & 7)));
}

export class BloomFilter {
  readonly bytes = new Uint8Array(FILTER_BYTES);
  /** Short runs that were added lately. */
  readonly #recent = new Int32Array(8192).fill(-1);
  #setBits = 0;

  /** Past this it would say "maybe" too often. */
  get isFull(): boolean {
    return this.#setBits >= FULL_BITS;
  }

  addLabels(labels: string[]): void {
    for (const label of labels) this.#add(hashOf(label, LABEL_SEED), LABEL_BITS);
  }

  /** Adds folded text from `start` until it is full, and returns where it stopped. */
  addText(text: string, start: number): number {
    const least = start + 2 * PROBED_CHARS;
    const recent = this.#recent;
    for (let at = start; at < text.length; at++) {
      if (at >= least && this.#setBits >= FULL_BITS) return at;
      const longest = Math.min(LONGEST_RUN, text.length - at);
      let hash = TEXT_SEED;
      for (let length = 1; length <= longest; length++) {
        hash = extend(hash, text.charCodeAt(at + length - 1));
        const count = BITS_BY_LENGTH[length] as number;
        if (length <= COMMON_RUN) {
          // Its slot says the rest of the hash. Runs of two lengths can have one hash, and differ in their bits.
          const key = (hash & ~8191) | count;
          if (recent[hash & 8191] === key) continue;
          recent[hash & 8191] = key;
        }
        if (count > 0) this.#add(hash, count);
      }
    }
    return text.length;
  }

  #add(hash: number, count: number): void {
    const { bytes } = this;
    const offset = stripeOf(hash) * STRIPE_BYTES;
    let added = 0;
    for (let nth = 0; nth < count; nth++) {
      const bit = bitOf(hash, nth);
      const at = offset + (bit >> 3);
      const byte = bytes[at] as number;
      added += ~(byte >> (bit & 7)) & 1;
      bytes[at] = byte | (1 << (bit & 7));
    }
    this.#setBits += added;
  }
}

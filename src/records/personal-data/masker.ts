import { createHmac } from "node:crypto";
import type { PersonalDataKind } from "../../config/guardrails.ts";
import { type JsonReader, mayHoldJson, readMixedText } from "../json-text.ts";
import { maskSpans, mergeSpans, type Span } from "../redaction/spans.ts";
import { findPersonalData } from "./find.ts";
import type { Finding } from "./finding.ts";

export type PersonalDataCounts = Partial<Record<PersonalDataKind, number>>;

const MIN_LENGTH = "a@b.cc".length;
const MAX_JSON_LEVELS = 8;
const NUMBERS = 10 ** 8;
/** A member of JSON that could not be read as such, say for its line numbers. */
const BEFORE_JSON_NUMBER = /(\\*"): ?$/;

/** Puts placeholders in texts, and counts them. */
export class Masker {
  readonly counts: PersonalDataCounts = {};
  readonly #kinds: readonly PersonalDataKind[];
  readonly #numberKey: string | undefined;

  /** With a `numberKey`, placeholders are numbered. */
  constructor(kinds: readonly PersonalDataKind[], numberKey?: string) {
    this.#kinds = kinds;
    this.#numberKey = numberKey;
  }

  /** `field` is the name that the text has in its object. JSON within the text stays JSON. */
  mask(text: string, field: string): string {
    const spans = this.#find(text, field, 0);
    for (const { mask = "" } of spans) {
      const kind = this.#kinds.find((one) => mask.includes(one.toUpperCase()));
      if (kind) this.counts[kind] = (this.counts[kind] ?? 0) + 1;
    }
    return maskSpans(text, spans);
  }

  #find(text: string, field: string, level: number): Span[] {
    const spans: Span[] = [];
    if (text.length < MIN_LENGTH) return spans;
    const readText = (from: number, to: number): void => {
      for (const finding of findPersonalData(text.slice(from, to), from === 0 ? field : "", this.#kinds)) {
        const [start, end] = [from + finding.start, from + finding.end];
        const quote = BEFORE_JSON_NUMBER.exec(text.slice(Math.max(0, start - 10), start))?.[1] ?? "";
        const needsQuotes = /^\d+$/.test(text.slice(start, end));
        const placeholder = this.#placeholderOf(finding);
        spans.push({ start, end, mask: needsQuotes ? quote + placeholder + quote : placeholder });
      }
    };
    if (level < MAX_JSON_LEVELS && mayHoldJson(text))
      readMixedText(text, field, this.#readerAt(level + 1), spans, readText);
    else readText(0, text.length);
    return mergeSpans(spans);
  }

  #readerAt(level: number): JsonReader<string> {
    return {
      member: (_outer, field) => field,
      item: (field) => field,
      string: (text, field = "") => this.#find(text, field, level),
      number: (digits, field) => {
        const [finding] = /^\d{7,19}$/.test(digits) ? findPersonalData(digits, field, this.#kinds) : [];
        return finding && this.#placeholderOf(finding);
      },
    };
  }

  /**
   * The number comes from the data, not from its place, so it holds when history is dropped, summed up or kept by the
   * provider. The key keeps a reader from testing a guess against it.
   */
  #placeholderOf({ kind, identity }: Finding): string {
    const name = kind.toUpperCase();
    if (this.#numberKey === undefined) return `[${name}]`;
    const digest = createHmac("sha256", this.#numberKey).update(`${kind} ${identity}`).digest();
    return `[${name}_${digest.readUIntBE(0, 6) % NUMBERS}]`;
  }
}

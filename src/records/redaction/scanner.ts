import { type JsonReader, mayHoldJson, readMixedText } from "../json-text.ts";
import { Anchors } from "./anchors.ts";
import type { SensitiveNames } from "./field-names.ts";
import { type FieldMeaning, isSecretNumber, meaningOfItem, meaningOfMember, secretsInField } from "./fields.ts";
import { SIGNATURE_ANCHORS } from "./finders/calls.ts";
import { COMMAND_ANCHORS } from "./finders/commands.ts";
import { findKeyShapes } from "./finders/key-shapes.ts";
import { nameAnchors } from "./finders/names.ts";
import { PRIVATE_KEY_ANCHOR } from "./finders/private-keys.ts";
import { INSERT_ANCHOR } from "./finders/tables.ts";
import { URL_ANCHORS } from "./finders/urls.ts";
import { RecentFindings } from "./findings.ts";
import { lowBytesOf } from "./low-bytes.ts";
import { Scan } from "./scan.ts";
import { MASK, maskSpans, mergeSpans, type Span } from "./spans.ts";

/** Masking a shorter value, such as the key `none` for a local model, would mangle ordinary text. */
const MIN_SECRET_LENGTH = 6;
/** JSON in a string in JSON, and so on. Deeper than this it is read as text. */
const MAX_JSON_LEVELS = 8;

const anchorsByNames = new WeakMap<SensitiveNames, Anchors<Scan>>();

function anchorsFor(names: SensitiveNames): Anchors<Scan> {
  const anchors =
    anchorsByNames.get(names) ??
    new Anchors([
      PRIVATE_KEY_ANCHOR,
      INSERT_ANCHOR,
      ...URL_ANCHORS,
      ...COMMAND_ANCHORS,
      ...SIGNATURE_ANCHORS,
      ...nameAnchors(names),
    ]);
  anchorsByNames.set(names, anchors);
  return anchors;
}

function spellingsOf(secrets: readonly string[]): string[] {
  const spellings = secrets
    .filter((secret) => secret.length >= MIN_SECRET_LENGTH)
    .flatMap((secret) => [secret, encodeURIComponent(secret.toWellFormed()), JSON.stringify(secret).slice(1, -1)]);
  return [...new Set(spellings)];
}

/** Finds secrets in text, in time linear in its length. What it finds depends on nothing but the text and its field. */
export class SecretScanner {
  /** Absent where only the known secret values are to be masked. */
  readonly names: SensitiveNames | undefined;
  readonly #secrets: string[];
  /** Those that have a quote in them, and so could be taken apart as JSON. */
  readonly #quotingSecrets: string[];
  readonly #anchors: Anchors<Scan> | undefined;
  readonly #readers: JsonReader<FieldMeaning>[] = [];
  readonly #recent = new RecentFindings();
  /** The scanner that this one extends. It serves, with what it remembers, for any text without the added secret. */
  #base: { scanner: SecretScanner; added: string[] } | undefined;

  constructor(secrets: readonly string[], names?: SensitiveNames) {
    this.#secrets = spellingsOf(secrets);
    this.#quotingSecrets = this.#secrets.filter((secret) => /(?<!\\)"/.test(secret));
    this.names = names;
    this.#anchors = names && anchorsFor(names);
  }

  /** A scanner that knows one more secret, such as a token that was just issued. */
  with(secret: string): SecretScanner {
    const scanner = new SecretScanner([...this.#secrets, secret], this.names);
    scanner.#base = { scanner: this, added: spellingsOf([secret]) };
    return scanner;
  }

  /** The places to mask, in order. `meaning` is that of the field which holds the text. */
  find(text: string, meaning?: FieldMeaning): readonly Span[] {
    if (this.#base?.added.every((secret) => !text.includes(secret))) return this.#base.scanner.find(text, meaning);
    if (meaning || !this.names) return this.#find(text, meaning, 0);
    return this.#recent.of(text, () => this.#find(text, undefined, 0));
  }

  mask(text: string): string {
    return maskSpans(text, this.find(text));
  }

  #find(text: string, meaning: FieldMeaning, level: number): Span[] {
    const spans = meaning ? secretsInField(text, meaning) : [];
    if (text.length < MIN_SECRET_LENGTH) return spans;
    if (!this.names && !this.#secrets.some((secret) => text.includes(secret))) return spans;
    if (level < MAX_JSON_LEVELS && mayHoldJson(text) && !this.#quotingSecrets.some((secret) => text.includes(secret))) {
      readMixedText(text, undefined, this.#readerAt(level + 1), spans, (from, to) =>
        this.#readText(text, from, to, spans),
      );
    } else this.#readText(text, 0, text.length, spans);
    return spans.length > 1 ? mergeSpans(spans) : spans;
  }

  #readText(text: string, from: number, to: number, spans: Span[]): void {
    const part = text.slice(from, to);
    for (const secret of this.#secrets) {
      if (secret.length > part.length) continue;
      for (let at = part.indexOf(secret); at !== -1; at = part.indexOf(secret, at + secret.length)) {
        spans.push({ start: from + at, end: from + at + secret.length });
      }
    }
    if (!this.names) return;
    const bytes = lowBytesOf(part);
    this.#anchors?.scan(text, bytes, from, to, new Scan(text, this.names, spans));
    findKeyShapes(text, bytes, from, to, spans);
  }

  #readerAt(level: number): JsonReader<FieldMeaning> {
    const { names } = this;
    this.#readers[level] ??= {
      member: (outer, field, label) => names && meaningOfMember(names, outer, field, label),
      item: (outer, previous) => names && meaningOfItem(names, outer, previous),
      string: (text, meaning) => this.#find(text, meaning, level),
      number: (digits, meaning) =>
        isSecretNumber(digits, meaning) || this.#secrets.some((secret) => digits.includes(secret)) ? MASK : undefined,
    };
    return this.#readers[level];
  }
}

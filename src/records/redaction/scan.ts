import type { Meaning, SensitiveNames } from "./field-names.ts";
import { type Setting, secretsIn } from "./named-values.ts";
import type { Span } from "./spans.ts";

/** One text as the finders work through it. */
export class Scan {
  readonly text: string;
  readonly names: SensitiveNames;
  readonly spans: Span[];
  /** The end of the last name that was read. A name may have several hints in it. */
  nameEnd = 0;

  constructor(text: string, names: SensitiveNames, spans: Span[]) {
    this.text = text;
    this.names = names;
    this.spans = spans;
  }

  /** What the sticky `pattern` matches at `at`. */
  match(pattern: RegExp, at: number): RegExpExecArray | null {
    pattern.lastIndex = at;
    return pattern.exec(this.text);
  }

  /** Where the sticky `pattern` ends if it is tried at `at`, or -1. */
  after(pattern: RegExp, at: number): number {
    pattern.lastIndex = at;
    return pattern.test(this.text) ? pattern.lastIndex : -1;
  }

  /** The text before `at` on its line, up to `length` characters of it. */
  lineBefore(at: number, length: number): string {
    const before = this.text.slice(Math.max(0, at - length), at);
    const escaped = before.lastIndexOf("\\n");
    return before.slice(Math.max(before.lastIndexOf("\n") + 1, escaped === -1 ? 0 : escaped + 2));
  }

  /** Masks what is secret in a value, and says whether anything was. */
  judge({ start, end }: Span, meaning: Meaning, setting: Setting): boolean {
    const found = secretsIn(this.text.slice(start, end), meaning, setting);
    for (const span of found) this.spans.push({ start: start + span.start, end: start + span.end });
    return found.length > 0;
  }
}

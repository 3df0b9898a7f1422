// Finds markers in text that arrives in pieces. Each scanner holds back only what may be the start of one.

const OPEN = "<think>";
const CLOSE = "</think>";
/** An answer that begins with more white space than this is not waited for. */
const MAX_OPENING_CHARS = 64;

/** Where the end of `text` could be the start of a marker, or else its length. */
function undecidedFrom(text: string, markers: readonly string[]): number {
  const longest = Math.max(...markers.map((marker) => marker.length));
  for (let at = Math.max(0, text.length - longest + 1); at < text.length; at++) {
    if (markers.some((marker) => marker.startsWith(text.slice(at)))) return at;
  }
  return text.length;
}

/** Takes apart an answer that opens with `<think>…</think>`, as open models write on a server with no parser for it. */
export class ThinkTagScanner {
  #state: "opening" | "thinking" | "text" = "opening";
  #held = "";
  /** The white space after a tag belongs to the tag. */
  #isAfterTag = false;

  /** With `isLast`, nothing is held back. */
  push(piece: string, isLast: boolean): { reasoning: string; text: string } {
    let rest = this.#held + piece;
    let reasoning = "";
    this.#held = "";
    if (this.#state === "opening") {
      const start = rest.trimStart();
      if (start.startsWith(OPEN)) {
        this.#state = "thinking";
        this.#isAfterTag = true;
        rest = start.slice(OPEN.length);
      } else if (!isLast && OPEN.startsWith(start) && rest.length - start.length <= MAX_OPENING_CHARS) {
        this.#held = rest;
        return { reasoning, text: "" };
      } else this.#state = "text";
    }
    if (this.#state === "thinking") {
      const close = rest.indexOf(CLOSE);
      if (close === -1) {
        const end = isLast ? rest.length : undecidedFrom(rest, [CLOSE]);
        this.#held = rest.slice(end);
        return { reasoning: this.#trimmed(rest.slice(0, end)), text: "" };
      }
      reasoning = this.#trimmed(rest.slice(0, close));
      rest = rest.slice(close + CLOSE.length);
      this.#state = "text";
      this.#isAfterTag = true;
    }
    return { reasoning, text: this.#trimmed(rest) };
  }

  #trimmed(text: string): string {
    const kept = this.#isAfterTag ? text.trimStart() : text;
    if (kept) this.#isAfterTag = false;
    return kept;
  }
}

/** Ends a text where the first of some stop sequences is complete. */
export class StopScanner {
  hasStopped = false;
  readonly #stops: readonly string[];
  #held = "";

  constructor(stops: readonly string[]) {
    this.#stops = stops;
  }

  /** With `isLast`, nothing is held back. */
  push(piece: string, isLast: boolean): string {
    if (this.hasStopped) return "";
    const text = this.#held + piece;
    const [first] = this.#stops
      .map((stop) => ({ at: text.indexOf(stop), length: stop.length }))
      .filter(({ at }) => at !== -1)
      .sort((a, b) => a.at + a.length - (b.at + b.length) || a.at - b.at);
    this.hasStopped = first !== undefined;
    const end = first?.at ?? (isLast ? text.length : undecidedFrom(text, this.#stops));
    this.#held = text.slice(end);
    return text.slice(0, end);
  }
}

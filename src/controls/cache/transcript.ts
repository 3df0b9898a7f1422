const MAX_CHARS = 2_000_000;

/** What a caller has been sent, for the cache to repeat. */
export class Transcript {
  /** Undefined once it has grown too long to cache. */
  text: string | undefined = "";

  add(sent: string): void {
    if (this.text === undefined) return;
    this.text = this.text.length + sent.length <= MAX_CHARS ? this.text + sent : undefined;
  }
}

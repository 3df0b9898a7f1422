import { hash } from "node:crypto";
import type { Span } from "./spans.ts";

/** A shorter text is scanned about as fast as it is hashed. */
const MIN_TEXT_LENGTH = 1024;
const MAX_TEXTS = 4096;
const MAX_SPANS = 16;

/**
 * Remembers where the secrets are in recent texts, because an agent sends its whole history again on every turn.
 * It keeps digests and offsets, never text.
 */
export class RecentFindings {
  #fresh = new Map<string, readonly Span[]>();
  #stale = new Map<string, readonly Span[]>();

  of(text: string, find: () => readonly Span[]): readonly Span[] {
    if (text.length < MIN_TEXT_LENGTH) return find();
    const digest = hash("sha256", text, "base64");
    const remembered = this.#fresh.get(digest);
    if (remembered) return remembered;
    const spans = this.#stale.get(digest) ?? find();
    if (this.#fresh.size >= MAX_TEXTS) [this.#stale, this.#fresh] = [this.#fresh, new Map()];
    if (spans.length <= MAX_SPANS) this.#fresh.set(digest, spans);
    return spans;
  }
}

export const MASK = "[REDACTED]";

/** A stretch of text to hide. `mask` replaces it; default `MASK`. */
export interface Span {
  start: number;
  end: number;
  mask?: string;
}

/** Sorts spans and joins those that overlap. */
export function mergeSpans(spans: Span[]): Span[] {
  const merged: Span[] = [];
  for (const span of spans.sort((a, b) => a.start - b.start || b.end - a.end)) {
    const previous = merged.at(-1);
    if (previous && span.start < previous.end) previous.end = Math.max(previous.end, span.end);
    else merged.push({ ...span });
  }
  return merged;
}

/** Masks `spans`, which are merged and counted in the joined text, in each of the pieces that they touch. */
export function maskPieces(pieces: readonly string[], spans: readonly Span[]): string[] {
  let offset = 0;
  let next = 0;
  return pieces.map((piece) => {
    const pieceEnd = offset + piece.length;
    let masked = "";
    let copiedTo = offset;
    for (let span = spans[next]; span && span.start < pieceEnd; span = spans[++next]) {
      // The mask stands where the span starts; its remainder in later pieces just disappears.
      if (span.start >= offset) masked += piece.slice(copiedTo - offset, span.start - offset) + (span.mask ?? MASK);
      copiedTo = Math.min(span.end, pieceEnd);
      if (span.end > pieceEnd) break;
    }
    masked += piece.slice(copiedTo - offset);
    offset = pieceEnd;
    return masked;
  });
}

/** Masks `spans`, which are merged, in one text. */
export function maskSpans(text: string, spans: readonly Span[]): string {
  return spans.length === 0 ? text : (maskPieces([text], spans)[0] as string);
}

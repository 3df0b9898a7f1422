import type { RefObject } from "preact";
import { useEffect, useRef } from "preact/hooks";

const MARGIN_PX = 12;

/** Keeps the end of a growing element in view, until the reader scrolls up. A new `turn` starts following again. */
export function useFollowing(turn: number): RefObject<HTMLDivElement | null> {
  const followed = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const element = followed.current;
    if (!element || turn === 0) return;
    let leftAt = 0;
    const observer = new ResizeObserver(() => {
      if (scrollY < leftAt) return;
      scrollBy(0, Math.max(0, element.getBoundingClientRect().bottom + MARGIN_PX - innerHeight));
      leftAt = scrollY;
    });
    observer.observe(element);
    return () => observer.disconnect();
  }, [turn]);
  return followed;
}

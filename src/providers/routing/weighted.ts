import { createHash } from "node:crypto";

/**
 * Orders targets so that each comes first in proportion to its weight. With a `stickyKey`, the order is always the
 * same, and adding or removing a target moves only the keys that must move (rendezvous hashing).
 */
export function orderByWeight<Target extends { id: string }>(
  targets: Target[],
  weights: number[],
  stickyKey: string | undefined,
): Target[] {
  const draws = targets.map((target, index) => {
    const hash = stickyKey && createHash("sha256").update(`${stickyKey}\n${target.id}`).digest();
    const uniform = hash ? (hash.readUInt32BE() + 1) / (2 ** 32 + 1) : 1 - Math.random();
    const weight = weights[index] ?? 1;
    return { target, draw: weight > 0 ? -Math.log(uniform) / weight : Number.MAX_VALUE };
  });
  return draws.sort((a, b) => a.draw - b.draw).map(({ target }) => target);
}

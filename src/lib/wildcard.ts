/** Whether `text` is `pattern`, in which each `*` stands for any run of characters. */
export function matchesWildcard(pattern: string, text: string): boolean {
  return wildcardsIn(pattern, text) !== undefined;
}

/** What each `*` of `pattern` stands for in `text`. Undefined if it does not match. */
export function wildcardsIn(pattern: string, text: string): string[] | undefined {
  const [first = "", ...rest] = pattern.split("*");
  const last = rest.pop();
  if (last === undefined) return text === first ? [] : undefined;
  if (!text.startsWith(first)) return undefined;
  const runs: string[] = [];
  let at = first.length;
  for (const piece of rest) {
    const found = text.indexOf(piece, at);
    if (found === -1) return undefined;
    runs.push(text.slice(at, found));
    at = found + piece.length;
  }
  const end = text.length - last.length;
  return end >= at && text.endsWith(last) ? [...runs, text.slice(at, end)] : undefined;
}

/** The entries of `table` whose pattern matches one of `names`, from the least specific to the most. */
export function entriesMatching<T>(table: Record<string, T>, names: string[]): T[] {
  const specificity = (pattern: string): number =>
    (pattern.includes("*") ? 0 : 1000) + pattern.replaceAll("*", "").length;
  return Object.keys(table)
    .filter((pattern) => names.some((name) => matchesWildcard(pattern, name)))
    .sort((a, b) => specificity(a) - specificity(b))
    .map((pattern) => table[pattern] as T);
}

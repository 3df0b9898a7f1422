import { asObject, asText, isObject } from "../../lib/json.ts";

type Limits = readonly [chars: number, items: number];

/** Ever tighter limits on the characters of a text and the items of a list. */
const STEPS: Limits[] = [
  [16_000, 200],
  [4000, 100],
  [1000, 50],
  [400, 24],
  [200, 10],
  [80, 4],
];

/**
 * JSON of at most `maxChars`, with a mark wherever something is left out. Tool definitions go first, and the `favoured`
 * objects and lists within the value are shortened last.
 */
export function fitJson(value: unknown, maxChars: number, favoured: unknown[] = []): { json: string; isCut: boolean } {
  let json = JSON.stringify(value);
  if (json.length <= maxChars) return { json, isCut: false };
  const favourites = new Set(favoured.filter((part) => typeof part === "object" && part !== null));
  const [loosest] = STEPS as [Limits];
  const choices = favourites.size > 0 ? [[maxChars, loosest[1]] as const, ...STEPS] : [loosest];
  for (const generous of choices) {
    for (const limits of STEPS.filter(([chars]) => chars <= generous[0])) {
      json = JSON.stringify(shorten(value, limits, { favourites, generous }));
      if (json.length <= maxChars) return { json, isCut: true };
    }
  }
  // Too many members to keep its shape. Quoting JSON at most doubles it.
  return { json: JSON.stringify(cutText(json, Math.floor(maxChars / 2) - 40)), isCut: true };
}

function cutText(text: string, chars: number): string {
  return text.length > chars ? `${text.slice(0, chars).toWellFormed()}[cut: ${text.length - chars} characters]` : text;
}

function namesOf(tools: unknown[], chars: number): string {
  const names = tools.map(asObject).map((tool) => asText(tool.name ?? asObject(tool.function).name ?? tool.type));
  return `[cut: the definitions of ${tools.length} tools] ${cutText(names.join(", "), Math.max(chars, 400))}`;
}

/** A list keeps both its ends: a conversation's instructions and last turn, or a stream's opening and failure. */
function shorten(value: unknown, usual: Limits, favour: { favourites: Set<unknown>; generous: Limits }): unknown {
  const limits = favour.favourites.has(value) ? favour.generous : usual;
  const [chars, items] = limits;
  const inner = (member: unknown): unknown => shorten(member, limits, favour);
  if (typeof value === "string") return cutText(value, chars);
  if (isObject(value)) {
    const { tools, ...rest } = value;
    const hasTools = Array.isArray(tools) && tools.length > 0 && tools.every(isObject);
    const members = Object.entries(hasTools ? rest : value).map(([name, member]) => [name, inner(member)]);
    return Object.fromEntries(hasTools ? [...members, ["tools", namesOf(tools, chars)]] : members);
  }
  if (!Array.isArray(value)) return value;
  const favoured = value.filter((item) => favour.favourites.has(item)).length;
  const [head, tail] = [items / 2, Math.max(items / 2, Math.min(favoured, favour.generous[1] / 2))];
  if (value.length <= head + tail) return value.map(inner);
  const mark = `[cut: items ${head} to ${value.length - tail - 1}]`;
  return [...value.slice(0, head).map(inner), mark, ...value.slice(-tail).map(inner)];
}

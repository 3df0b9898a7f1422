// Vertex can stream a call's arguments as values at JSON paths, and a string in several pieces.
import { asString, isObject, type JsonObject, tryParseJson } from "../../../lib/json.ts";
import { MAX_JSON_DEPTH } from "../../../lib/json-document.ts";
import { unreadableAnswer } from "../../provider-error.ts";

type Key = string | number;
type Container = Record<Key, unknown>;

const SEGMENT = /\.([^.[]+)|\[(\d+)\]|\['((?:[^'\\]|\\.)*)'\]|\["((?:[^"\\]|\\.)*)"\]/gy;

/** Puts one piece in its place in `args`. */
export function addPartialArgument(args: JsonObject, piece: JsonObject): void {
  const value = "nullValue" in piece ? null : (piece.stringValue ?? piece.numberValue ?? piece.boolValue);
  if (value === undefined) return;
  const keys = keysOf(asString(piece.jsonPath) ?? "");
  if (!keys) throw unreadableAnswer("a tool argument with an unreadable path", piece);

  let container: unknown = args;
  for (const [depth, key] of keys.entries()) {
    // An index past the end would have the array filled with as many nulls as it asks for.
    const fits = typeof key === "string" ? isObject(container) : Array.isArray(container) && key <= container.length;
    if (!fits) throw unreadableAnswer("a tool argument that does not fit the earlier ones", piece);
    const known = Object.hasOwn(container as Container, key) ? (container as Container)[key] : undefined;
    const nextKey = keys[depth + 1];
    const child = nextKey === undefined ? joined(known, value) : (known ?? (typeof nextKey === "number" ? [] : {}));
    // Assigning to an argument named `__proto__` would set the prototype.
    Object.defineProperty(container, key, { value: child, enumerable: true, writable: true, configurable: true });
    container = child;
  }
}

function joined(known: unknown, value: unknown): unknown {
  return typeof known === "string" && typeof value === "string" ? known + value : value;
}

/** Reads `$.a[0]['b.c']`. */
function keysOf(path: string): Key[] | undefined {
  const segments = [...path.slice(1).matchAll(SEGMENT)];
  const isWhole = `$${segments.map(([text]) => text).join("")}` === path;
  if (!isWhole || segments.length === 0 || segments.length > MAX_JSON_DEPTH) return undefined;
  return segments.map(
    ([, name, index, single, double]) => name ?? (index ? Number(index) : unquote(single ?? double ?? "")),
  );
}

function unquote(name: string): string {
  const asJson = name.replace(/\\.|"/g, (match) => (match === "\\'" ? "'" : match === '"' ? '\\"' : match));
  return asString(tryParseJson(`"${asJson}"`)) ?? name;
}

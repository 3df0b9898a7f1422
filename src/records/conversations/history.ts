// With `logging.history: "once"`, a line leaves out what the previous call's line has. docs/records.md has the format.
import { createHash } from "node:crypto";
import { asArray, type JsonObject, own } from "../../lib/json.ts";

/** The most lines that one call's bodies are spread over. */
const MAX_CHAIN = 32;
/** Saving less is not worth a read. */
const LEAST_SAVED_CHARS = 1024;
const LEAST_MEMBER_CHARS = 200;

export const BUILT_PARTS = ["request", "response"] as const;
export type BuiltPart = (typeof BUILT_PARTS)[number];

/** Puts `count` items, from position `from` of the previous list, at position `at` of this one. */
type Run = [at: number, from: number, count: number];

export interface BuiltOn {
  /** Oldest first. The last is the call whose body this one takes from; the others are those that it may need. */
  calls: string[];
  /** For each member that is incomplete: the runs that its list lacks, or true if all of it is the previous one's. */
  kept: Record<string, Run[] | true>;
}

/** For each member of a body, its digest or those of its items. */
type Digests = Record<string, string | string[]>;

/** What a later call needs, to build on this one without reading it. */
export interface StoredHistory {
  date: string;
  /** The calls that such a line would name. */
  chain: string[];
  digests: Partial<Record<BuiltPart, Digests>>;
}

export type Part = JsonObject & { body: JsonObject; builtOn?: BuiltOn };

/** The parts that are worth storing in short, and what to remember for the next call. */
export function shorten(
  call: { requestId: string; date: string },
  parts: Partial<Record<BuiltPart, Part>>,
  previous: StoredHistory | undefined,
): { short: Partial<Record<BuiltPart, Part>>; stored: StoredHistory } {
  const base = previous?.date === call.date && previous.chain.length < MAX_CHAIN ? previous : undefined;
  const short: Partial<Record<BuiltPart, Part>> = {};
  const digests: StoredHistory["digests"] = {};
  for (const name of BUILT_PARTS) {
    const part = parts[name];
    if (!part) continue;
    const { digests: ofPart, body, kept, savedChars } = subtract(part.body, base?.digests[name] ?? {});
    digests[name] = ofPart;
    if (base && savedChars >= LEAST_SAVED_CHARS) short[name] = { ...part, body, builtOn: { calls: base.chain, kept } };
  }
  const chain = [...(Object.keys(short).length > 0 ? (base?.chain ?? []) : []), call.requestId];
  return { short, stored: { date: call.date, chain, digests } };
}

function subtract(
  whole: JsonObject,
  known: Digests,
): { digests: Digests; body: JsonObject; kept: BuiltOn["kept"]; savedChars: number } {
  const [digests, kept] = [new Map<string, string | string[]>(), new Map<string, Run[] | true>()];
  let savedChars = 0;
  const members = Object.entries(whole).map(([name, value]): [string, unknown] => {
    const old = own(known, name);
    if (!Array.isArray(value)) {
      const text = JSON.stringify(value);
      if (text.length < LEAST_MEMBER_CHARS) return [name, value];
      digests.set(name, digestOf(text));
      if (digests.get(name) !== old) return [name, value];
      kept.set(name, true);
      savedChars += text.length;
      return [name, null];
    }

    const texts = value.map((item) => JSON.stringify(item));
    const items = texts.map(digestOf);
    digests.set(name, items);
    const runs = runsOf(items, Array.isArray(old) ? old : []);
    if (runs.length > 0) kept.set(name, runs);
    const left = new Set(runs.flatMap(([at, , count]) => Array.from({ length: count }, (_, step) => at + step)));
    for (const at of left) savedChars += (texts[at] as string).length;
    return [name, value.filter((_, at) => !left.has(at))];
  });
  const body = Object.fromEntries(members);
  return { digests: Object.fromEntries(digests), body, kept: Object.fromEntries(kept), savedChars };
}

function runsOf(items: string[], old: string[]): Run[] {
  const places = new Map(old.map((digest, from) => [digest, from] as const).reverse());
  const runs: Run[] = [];
  for (const [at, digest] of items.entries()) {
    const last = runs.at(-1);
    if (last && last[0] + last[2] === at && old[last[1] + last[2]] === digest) last[2]++;
    else if (places.has(digest)) runs.push([at, places.get(digest) as number, 1]);
  }
  return runs;
}

/** A secure hash, because a caller who could make two messages collide could falsify the record. */
function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("base64url").slice(0, 22);
}

/** The whole body, given that of the call which it builds on. */
export function restore(body: JsonObject, { kept }: BuiltOn, previous: JsonObject): JsonObject {
  const members = Object.entries(body).map(([name, value]) => {
    const runs = own(kept, name);
    if (runs === undefined) return [name, value];
    if (runs === true) return [name, previous[name]];
    let items = asArray(value);
    for (const [at, from, count] of runs) {
      items = items.slice(0, at).concat(asArray(previous[name]).slice(from, from + count), items.slice(at));
    }
    return [name, items];
  });
  return Object.fromEntries(members) as JsonObject;
}

import { asObject, asString, type JsonObject, pretty } from "../../lib/json.ts";
import type { Excerpts } from "../types.ts";
import { blocksOf, IGNORED, leadOf, Printer, type Prints, sectionsOf, splitPrint } from "./prints.ts";

const CONTEXT_CHARS = { before: 200, after: 400 };

/** The first place where a request does not carry on from the one before. */
export interface Difference {
  cause: "tools" | "system" | "history";
  section: keyof Prints;
  /** In the earlier request and in the later one, which differ only by what caches ignore. */
  earlier: number;
  index: number;
  block?: number;
}

/** What is needed to name a place in a body without having the body. */
export interface Shape {
  systemField: string;
  messagesField: string;
  isSystemList: boolean;
  /** The messages whose content is not a list of blocks. */
  plain: number[];
}

export function shapeOf(body: JsonObject): Shape {
  const { systemField, messagesField, messages } = sectionsOf(body);
  const hasList = ({ content, parts }: JsonObject): boolean => Array.isArray(content ?? parts);
  const plain = messages.flatMap((message, index) => (hasList(asObject(message)) ? [] : index));
  return { systemField, messagesField, isSystemList: typeof body[systemField] !== "string", plain };
}

export function pathOf({ section, index, block }: Difference, shape: Shape): string {
  const isGemini = shape.messagesField === "contents";
  if (section === "tools") return `tools[${index}]`;
  if (section === "system") {
    return shape.isSystemList ? `${shape.systemField}${isGemini ? ".parts" : ""}[${index}]` : shape.systemField;
  }
  const message = `${shape.messagesField}[${index}]`;
  if (block === undefined) return message;
  return shape.plain.includes(index) ? `${message}.content` : `${message}.${isGemini ? "parts" : "content"}[${block}]`;
}

/** In the order in which providers cache: tools, system prompt, messages. */
export function firstDifference(before: Prints, after: Prints, comparesHistory = true): Difference | undefined {
  for (const section of ["tools", "system"] as const) {
    const place = firstUnequal(before[section], after[section]);
    if (place) return { cause: section, section, ...place };
  }
  const lead = Math.max(leadOf(before), leadOf(after));
  const index = before.messages.findIndex((print, at) => print !== after.messages[at]);
  if (index === -1 || !comparesHistory) return undefined;
  const [old, now] = [before.messages[index] as string, after.messages[index] ?? ""];
  // A translation may add to the last message, and all that was sent is then still in place.
  if (index === before.messages.length - 1 && now.startsWith(old)) return undefined;
  const cause = index < lead ? "system" : "history";
  const block = old[0] === now[0] ? firstUnequal(splitPrint(old).blocks, splitPrint(now).blocks)?.index : undefined;
  return { cause, section: "messages", earlier: index, index, block };
}

function firstUnequal(before: string[], after: string[]): { earlier: number; index: number } | undefined {
  for (let earlier = 0, index = 0; ; earlier++, index++) {
    while (before[earlier] === IGNORED) earlier++;
    while (after[index] === IGNORED) index++;
    if (before[earlier] !== after[index]) return { earlier, index };
    if (earlier >= before.length) return undefined;
  }
}

export function excerptsAt(path: string, old: unknown, now: unknown): Excerpts {
  const [before, after] = [textOf(old), textOf(now)];
  let at = 0;
  while (before !== null && at < before.length && before[at] === after?.[at]) at++;
  // From the start of the word, since half of a date or a name says little.
  at -= /[\p{L}\p{N}\p{Cs}]{0,40}$/u.exec(before?.slice(Math.max(0, at - 40), at) ?? "")?.[0].length ?? 0;
  const start = Math.max(0, at - CONTEXT_CHARS.before);
  const rest = (text: string | null): string | null => {
    const end = at + CONTEXT_CHARS.after;
    return text && (text.slice(at, end) + (text.length > end ? "…" : "")).toWellFormed();
  };
  const common = ((start > 0 ? "…" : "") + (before?.slice(start, at) ?? "")).toWellFormed();
  return { path, common, before: rest(before), after: rest(after) };
}

/** Where two stored requests first differ, if they do. */
export function excerptsOf(before: JsonObject, after: JsonObject, comparesHistory: boolean): Excerpts | undefined {
  const printer = new Printer("");
  const difference = firstDifference(printer.of(before), printer.of(after), comparesHistory);
  if (!difference) return undefined;
  const { section, earlier, index, block } = difference;
  const valueIn = (body: JsonObject, at: number): unknown => {
    const item = sectionsOf(body)[section][at];
    return block === undefined ? item : blocksOf(item)[block];
  };
  return excerptsAt(pathOf(difference, shapeOf(after)), valueIn(before, earlier), valueIn(after, index));
}

function textOf(value: unknown): string | null {
  if (value === undefined) return null;
  const { cache_control: _mark, ...fields } = asObject(value);
  const isResult = fields.type === "tool_result";
  const text = asString(value) ?? asString(isResult ? fields.content : fields.text);
  return text ?? pretty(Object.keys(fields).length > 0 ? fields : value);
}

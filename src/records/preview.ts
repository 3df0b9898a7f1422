// What is new in a turn, in a few words, from bodies that have been redacted.

import { asObject, asText, isObject, tryParseJson } from "../lib/json.ts";
import { contentsOf } from "./conversations/gemini.ts";
import { answerOf, type Message, messagesOf, type Part, promptOf, textsOf } from "./conversations/read.ts";
import { ownWordsOf } from "./own-words.ts";

const PART_LENGTH = 300;
const ARGUMENT_LENGTH = 80;
/** A preview is never made of more messages than these, however long the history. */
const LATEST_ITEMS = 64;
/** The argument that says most about a tool's call, best first. */
const TELLING_ARGUMENTS = ["command", "cmd", "pattern", "query", "url", "file_path", "filePath", "path", "description"];

function clip(text: string, length: number): string {
  return (text.length > length ? `${text.slice(0, length)}…` : text).toWellFormed();
}

function oneLine(text: string, length: number): string {
  const start = text.trim().slice(0, 20 * length);
  return clip(start.replace(/\s+/g, " "), length);
}

/** The messages that follow the last answer. An answer that the caller has begun itself does not count as one. */
export function latestTurnOf(messages: Message[]): Message[] {
  const asked = messages.slice(0, messages.findLastIndex(({ role }) => role !== "assistant") + 1);
  return asked.slice(asked.findLastIndex(({ role }) => role === "assistant") + 1);
}

function lastOwnWords(messages: Message[]): string {
  for (const { role, parts } of messages.toReversed()) {
    const words = role === "user" && textsOf(parts).map(ownWordsOf).filter(Boolean).join(" ");
    if (words) return words;
  }
  return "";
}

/** What the user last said, however many tools have run since. */
export function lastUserText(body: unknown, length: number): string {
  const messages = promptOf(body);
  return clip(lastOwnWords(messages) || textsOf(messages.at(-1)?.parts ?? []).join(" "), length);
}

function gistOf(part: Part): string {
  if (part.kind === "result") return part.parts.map(gistOf).join(" ").trim() || "(empty result)";
  if (part.kind === "text") return ownWordsOf(part.text) || part.text;
  if (part.kind === "media") return part.source;
  return part.kind === "other" ? `(${part.label})` : "";
}

/** The user's own words in this turn, or else the tools' results. */
export function promptPreview(body: unknown): string {
  const { messages, input } = asObject(body);
  const items = messages ?? input ?? contentsOf(body);
  const isList = Array.isArray(items) && typeof items[0] !== "number";
  const all = isList ? messagesOf(items.slice(-LATEST_ITEMS)) : promptOf(body);
  const turn = latestTurnOf(all);
  const words = lastOwnWords(turn);
  if (words) return clip(words, PART_LENGTH);
  const results = turn.flatMap(({ parts }) => parts.filter(({ kind }) => kind === "result"));
  const shown = results.length > 0 ? results : ((turn.at(-1) ?? all.at(-1))?.parts ?? []);
  return oneLine(shown.map((part) => oneLine(gistOf(part), PART_LENGTH)).join(" · "), PART_LENGTH);
}

function argumentOf(input: unknown): string {
  const value = typeof input === "string" ? (tryParseJson(input) ?? input) : input;
  if (!isObject(value)) return asText(value);
  const telling = TELLING_ARGUMENTS.map((name) => value[name]).find(Boolean);
  return telling ? [telling].flat().map(asText).join(" ") : Object.values(value).map(asText).join(", ");
}

/** The error, or the answer's words and its calls, as in `Read(src/a.ts)`. It is one line. */
export function answerPreview(body: unknown, errorMessage: string | undefined): string {
  if (errorMessage !== undefined) return oneLine(errorMessage, PART_LENGTH);
  const parts = answerOf(body)[0]?.parts ?? [];
  const calls = parts.flatMap((part) =>
    part.kind === "call" ? `${part.name}(${oneLine(argumentOf(part.input), ARGUMENT_LENGTH)})` : [],
  );
  const words = parts.flatMap((part) => (part.kind === "text" || part.kind === "refusal" ? part.text : [])).join(" ");
  const called = oneLine(calls.join(", "), words ? (PART_LENGTH * 2) / 3 : PART_LENGTH);
  return `${oneLine(words, PART_LENGTH - called.length)} ${called}`.trim();
}

// A turn's messages as a transcript shows them: one flat list, with a client's reminders apart from the user's words.
import { ownWordsOf } from "../own-words.ts";
import { answerPreview } from "../preview.ts";
import type { MessageLine } from "../types.ts";

export interface Entry {
  /** Its place among the turn's entries, some of which a shortened turn may lack. */
  index: number;
  kind: "system" | "user" | "reminder" | "assistant" | "reasoning" | "call" | "result";
  /** For a call, its arguments. */
  text: string;
  /** The length of the whole text, of which `text` may be only the start. */
  chars: number;
  /** For a call: such as `Read(src/a.ts)`. */
  title?: string;
  toolCallId?: string;
  isError?: true;
}

type Said = Omit<Entry, "index" | "chars">;

const SHOWN_CHARS = { words: 1200, folded: 200, id: 100, turn: 20_000 };
/** What an entry takes besides its text. */
const ENTRY_CHARS = 200;

/** As a preview names it. */
export function titleOfCall(name: string, input: unknown): string {
  return answerPreview({ content: [{ type: "tool_use", name, input }] }, undefined);
}

/** If reminders stand amid the user's words, they are given in that setting. */
function remindersIn(text: string, words: string): string {
  const at = text.lastIndexOf(words);
  return at === -1 ? text : (text.slice(0, at) + text.slice(at + words.length)).trim();
}

function startOf(text: string, chars: number): string {
  return text.length > chars ? text.slice(0, chars).replace(/[\ud800-\udbff]$/, "") : text;
}

function saidIn({ role, text, reasoning, toolCalls, toolCallId, isError }: MessageLine): Said[] {
  if (role === "tool") {
    return [{ kind: "result", text, toolCallId: toolCallId ?? undefined, isError: isError || undefined }];
  }
  const words = role === "user" ? ownWordsOf(text) : text;
  const texts: Said[] = [
    { kind: "reminder", text: remindersIn(text, words) },
    { kind: "reasoning", text: reasoning ?? "" },
    { kind: role, text: words },
  ];
  const calls = toolCalls.map(
    (call): Said => ({
      kind: "call",
      text: call.arguments,
      title: titleOfCall(call.name, call.arguments),
      toolCallId: call.id,
    }),
  );
  return [...texts.filter((said) => said.text !== ""), ...calls];
}

/** From a call's lines of the `messages` stream. */
export function entriesOf(lines: string[], isWhole: boolean): Entry[] {
  const said = lines.flatMap((line) => saidIn(JSON.parse(line) as MessageLine));
  const entries = said.map((one, index) => ({ index, ...one, chars: one.text.length }));
  return isWhole ? entries : shortened(entries);
}

/** The start of each text and, of a turn that brings a whole history, the end. */
function shortened(entries: Entry[]): Entry[] {
  const kept: Entry[] = [];
  let room = SHOWN_CHARS.turn;
  for (const entry of entries.toReversed()) {
    const isWords = entry.kind === "user" || entry.kind === "assistant";
    const text = startOf(entry.text, isWords ? SHOWN_CHARS.words : SHOWN_CHARS.folded);
    room -= text.length + ENTRY_CHARS;
    if (room < 0) break;
    kept.push({ ...entry, text, toolCallId: entry.toolCallId && startOf(entry.toolCallId, SHOWN_CHARS.id) });
  }
  // A slice of a text holds on to all of it. A copy does not.
  return structuredClone(kept.reverse());
}

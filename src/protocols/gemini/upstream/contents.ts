import type { Content, Part as GeminiPart } from "@google/genai";
import type { Note, RequestContext } from "../../adapter.ts";
import type { Turn } from "../../translation/conversation.ts";
import { TOOLS_APPENDED } from "../../translation/loaded-tools.ts";
import { untranslatable } from "../../translation/refusal.ts";
import { type AssistantTurn, toModelParts } from "./model-turn.ts";
import { toGeminiPart } from "./parts.ts";
import { type Reply, toReplyContents } from "./replies.ts";

const OPENING = "(The start of this conversation is not available.)";

/** What the model said in one go, and all that it was told before it spoke again. */
interface Round {
  answers: AssistantTurn[];
  replies: Reply[];
}

export function toContents(
  turns: Turn[],
  context: RequestContext,
): { systemInstruction?: Content; contents: Content[] } {
  const { note } = context;
  const firstOther = turns.findIndex((turn) => turn.role !== "system");
  const start = firstOther === -1 ? turns.length : firstOther;
  const system = toSystemParts(turns.slice(0, start), note);
  if (turns.some((turn) => turn.loadedTools.length > 0)) note(TOOLS_APPENDED);
  const contents = roundsOf(turns.slice(start))
    .flatMap(({ answers, replies }): Content[] => [
      { role: "model", parts: toModelParts(answers, context) },
      ...toReplyContents(
        answers.flatMap((answer) => answer.toolCalls),
        replies,
        context,
      ),
    ])
    .filter(({ parts }) => parts?.length);

  if (contents.length === 0) {
    if (system.length === 0) untranslatable("messages", "Gemini needs at least one message that is not empty.");
    note("sent the system prompt as a user turn: there is no other message");
    return { contents: [{ role: "user", parts: system }] };
  }
  if (contents[0]?.parts?.some((part) => part.functionCall)) {
    note("added an opening user turn: a tool call cannot come first");
    contents.unshift({ role: "user", parts: [{ text: OPENING }] });
  }
  return { systemInstruction: system.length > 0 ? { parts: system } : undefined, contents };
}

function toSystemParts(turns: Turn[], note: Note): GeminiPart[] {
  return turns
    .flatMap((turn) => turn.parts)
    .map((part) =>
      part.type === "text" ? toGeminiPart(part, note) : untranslatable(part.path, "A system message holds only text."),
    );
}

function roundsOf(turns: Turn[]): Round[] {
  let round: Round = { answers: [], replies: [] };
  const rounds = [round];
  for (const turn of turns) {
    if (turn.role === "assistant") {
      if (round.replies.length > 0) {
        round = { answers: [], replies: [] };
        rounds.push(round);
      }
      round.answers.push(turn);
    } else if (turn.role === "tool" || turn.parts.length > 0) {
      round.replies.push(turn);
    }
  }
  return rounds;
}

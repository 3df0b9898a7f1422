import { asNumber, asObject, asObjects, isObject, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import { toolCallId } from "../../hub.ts";
import { nameInNote } from "../../translation/refusal.ts";
import { CandidateReader } from "./candidate-reader.ts";

/** A prompt that was blocked has no candidates. It reads as one that was filtered before its first word. */
export function candidatesOf(body: JsonObject): JsonObject[] {
  const candidates = asObjects(body.candidates);
  return candidates.length === 0 && asObject(body.promptFeedback).blockReason
    ? [{ finishReason: "SAFETY" }]
    : candidates;
}

/** The candidates of one answer, each with its reader. */
export class Candidates {
  readonly readers = new Map<number, CandidateReader>();
  readonly #context: AnswerContext;
  #promptFeedback: JsonObject | undefined;
  #madeUpIds = 0;

  constructor(context: AnswerContext) {
    this.#context = context;
  }

  /** The candidates in a whole answer or an event. */
  in(body: JsonObject): { candidate: JsonObject; index: number; reader: CandidateReader; isNew: boolean }[] {
    if (isObject(body.promptFeedback)) {
      this.#promptFeedback = body.promptFeedback;
      const { blockReason } = body.promptFeedback;
      if (blockReason) this.#context.note(`prompt blocked: ${nameInNote(blockReason)}`);
    }
    return candidatesOf(body).map((candidate, position) => {
      const index = asNumber(candidate.index) ?? position;
      const known = this.readers.get(index);
      const reader = known ?? new CandidateReader(this.#context, () => toolCallId(this.#context.id, this.#madeUpIds++));
      this.readers.set(index, reader);
      return { candidate, index, reader, isNew: !known };
    });
  }

  /** The answer's `gemini` field, if Gemini said anything that belongs there. Complete once each reader is closed. */
  native(): { gemini?: JsonObject } {
    const candidates = [...this.readers]
      .filter(([, { native }]) => Object.keys(native).length > 0)
      .map(([index, { native }]) => ({ index, ...native }));
    if (this.#promptFeedback?.blockReason) return { gemini: { promptFeedback: this.#promptFeedback } };
    return candidates.length > 0 ? { gemini: { candidates } } : {};
  }
}

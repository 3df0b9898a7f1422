import { asObject, asObjects, asString, type JsonObject } from "../../lib/json.ts";
import type { AnswerContext, AnswerEdits, Note } from "../adapter.ts";
import type { ChatChunk, ChatCompletion } from "../hub.ts";
import { reasoningTextOf } from "./reasoning.ts";
import { StopScanner, ThinkTagScanner } from "./text-scanners.ts";
import { restoreToolNames } from "./tool-names.ts";

interface Scanners {
  tags: ThinkTagScanner | undefined;
  stops: StopScanner | undefined;
}

/** Does to an answer what its request left for the gateway to do. */
export class AnswerEditor {
  readonly #edits: AnswerEdits;
  readonly #note: Note;
  readonly #choices = new Map<unknown, Scanners>();

  /** Undefined if there is nothing to do. */
  static of({ edits, note }: AnswerContext): AnswerEditor | undefined {
    const hasWork = edits && (edits.toolNames.size > 0 || edits.stops.length > 0 || edits.splitsThinkTags);
    return hasWork ? new AnswerEditor(edits, note) : undefined;
  }

  private constructor(edits: AnswerEdits, note: Note) {
    this.#edits = edits;
    this.#note = note;
  }

  /** Edits, in place, a whole answer or the next chunk of one. */
  edit(answer: ChatChunk | ChatCompletion): void {
    for (const choice of asObjects(answer.choices)) {
      const message = asObject(choice.delta ?? choice.message);
      const calls = asObjects(message.tool_calls);
      restoreToolNames(calls, this.#edits.toolNames, this.#note);
      const scanners = this.#scannersOf(choice.index);
      const endsText = Boolean(choice.finish_reason) || calls.length > 0;
      // Where the provider gives reasoning a field of its own, a tag is part of the answer.
      if (scanners.tags) this.#splitThinking(message, scanners.tags, endsText || reasoningTextOf(message) !== "");
      if (scanners.stops) this.#stop(choice, message, scanners.stops, endsText);
    }
  }

  #scannersOf(index: unknown): Scanners {
    const { stops, splitsThinkTags } = this.#edits;
    const scanners = this.#choices.get(index) ?? {
      tags: splitsThinkTags ? new ThinkTagScanner() : undefined,
      stops: stops.length > 0 ? new StopScanner(stops) : undefined,
    };
    this.#choices.set(index, scanners);
    return scanners;
  }

  #splitThinking(message: JsonObject, scanner: ThinkTagScanner, isLast: boolean): void {
    const given = asString(message.content) ?? "";
    const { reasoning, text } = scanner.push(given, isLast);
    if (text !== given) message.content = text;
    if (!reasoning) return;
    message.reasoning_content = reasoningTextOf(message) || reasoning;
    this.#note("content: think tags read as reasoning");
  }

  #stop(choice: JsonObject, message: JsonObject, scanner: StopScanner, isLast: boolean): void {
    const given = asString(message.content) ?? "";
    const text = scanner.push(given, isLast);
    if (text !== given) message.content = text;
    if (!scanner.hasStopped) return;
    delete message.tool_calls;
    if (choice.finish_reason) choice.finish_reason = "stop";
    this.#note("content: cut at a stop sequence");
  }
}

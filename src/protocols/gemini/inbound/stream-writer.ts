import { GatewayError } from "../../../lib/errors.ts";
import type { JsonObject } from "../../../lib/json.ts";
import type { AnswerContext, StreamWriter } from "../../adapter.ts";
import type { ChatChunk } from "../../hub.ts";
import { ChatAssembler } from "../../openai-chat/inbound/assembler.ts";
import type { SseEvent } from "../../sse.ts";
import { reasoningTextOf, textInDetails } from "../../translation/reasoning.ts";
import { answerNames, candidate, finishedAnswer, spokenParts, thoughtParts } from "./response.ts";

/** Words go out as they come. Gemini sends a call whole, so calls wait for the last event, with the counts. */
export class GeminiStreamWriter implements StreamWriter {
  readonly #context: AnswerContext;
  /** Is given all but the text. */
  readonly #held = new ChatAssembler();
  #hasReasoningField = false;

  constructor(context: AnswerContext) {
    this.#context = context;
  }

  write(chunk: ChatChunk): SseEvent[] {
    const choices = chunk.choices.map((choice) => ({
      ...choice,
      logprobs: null,
      delta: { ...choice.delta, content: null },
    }));
    this.#held.add({ ...chunk, choices });
    const candidates = chunk.choices.flatMap(({ index, delta }) => {
      const reasoning = reasoningTextOf(delta);
      this.#hasReasoningField ||= reasoning !== "";
      const thoughts = thoughtParts(this.#hasReasoningField ? reasoning : textInDetails(delta), this.#context);
      // Some clients judge an event by its first part, so thoughts and text never share one.
      return [thoughts, spokenParts(delta as JsonObject)].flatMap((parts) =>
        parts.length > 0 ? [candidate(index, parts)] : [],
      );
    });
    return candidates.map((one) => ({
      data: JSON.stringify({ candidates: [one], ...answerNames(chunk.model, this.#context) }),
    }));
  }

  end(): SseEvent[] {
    if (this.#held.isCut) {
      throw new GatewayError(
        502,
        "response_too_large",
        "The answer's calls, reasoning or images are too long to hold.",
      );
    }
    return [{ data: JSON.stringify(finishedAnswer(this.#held.completion(), this.#context, () => [])) }];
  }
}

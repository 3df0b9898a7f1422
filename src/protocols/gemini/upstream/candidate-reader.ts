import type { Candidate } from "@google/genai";
import { GatewayError } from "../../../lib/errors.ts";
import { asObject, asObjects, asString, isObject, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import type { ChatDelta, FinishReason } from "../../hub.ts";
import { MAX_EVENT_CHARS } from "../../sse.ts";
import { toDataUri } from "../../translation/parts.ts";
import { nameInNote } from "../../translation/refusal.ts";
import { finishReasonOf, isOrdinary, toFinishReason } from "./finish.ts";
import { FunctionCalls } from "./function-calls.ts";
import { imageId, type Signature, toDetail } from "./signatures.ts";

/** A delta with generated media: audio as OpenAI streams it, and images in OpenRouter's format. */
export interface MediaDelta extends ChatDelta {
  audio?: { id?: string; data?: string; transcript?: string; expires_at?: number };
  images?: JsonObject[];
}

const NATIVE_FIELDS = [
  "groundingMetadata",
  "citationMetadata",
  "urlContextMetadata",
  "safetyRatings",
] satisfies (keyof Candidate)[];

export function partsOf(candidate: JsonObject): JsonObject[] {
  return asObjects(asObject(candidate.content).parts);
}

/** Reads one candidate, whole or piece by piece. Lists wait for `close`: the OpenAI SDK would keep only their last piece. */
export class CandidateReader {
  /** Gemini's own finish reason, once it has given one. */
  reason: string | undefined;
  /** What Gemini said of the candidate that a chat answer has no place for. */
  readonly native: JsonObject = {};
  audioType: string | undefined;
  readonly #context: AnswerContext;
  readonly #calls: FunctionCalls;
  readonly #signatures: Signature[] = [];
  readonly #images: JsonObject[] = [];
  readonly #otherParts: JsonObject[] = [];
  #heldChars = 0;

  constructor(context: AnswerContext, newCallId: () => string) {
    this.#context = context;
    this.#calls = new FunctionCalls(newCallId);
  }

  get hasCalls(): boolean {
    return this.#calls.count > 0;
  }

  read(candidate: JsonObject): MediaDelta[] {
    for (const name of NATIVE_FIELDS) if (candidate[name]) this.native[name] = candidate[name];
    this.reason = finishReasonOf(candidate) ?? this.reason;
    if (this.reason && !isOrdinary(this.reason)) {
      this.native.finishReason = this.reason;
      this.native.finishMessage ??= candidate.finishMessage;
    }
    return partsOf(candidate).flatMap((part) => this.#readPart(part));
  }

  close(): { delta: MediaDelta; finish: FinishReason } {
    const { created, note } = this.#context;
    const delta: MediaDelta = {};
    const unfinished = this.#calls.close();
    if (unfinished.length > 0) delta.tool_calls = unfinished;
    if (this.#signatures.length > 0) delta.reasoning_details = this.#signatures.map(toDetail);
    if (this.#images.length > 0) delta.images = this.#images;
    // Gemini keeps no audio to refer to later, so it has expired already.
    if (this.audioType) delta.audio = { transcript: "", expires_at: created };
    if (this.#otherParts.length > 0) this.native.parts = this.#otherParts;
    if (!this.reason) note("finish reason added");
    return { delta, finish: toFinishReason(this.reason ?? "STOP", this.hasCalls, note) };
  }

  #readPart({ thoughtSignature, ...part }: JsonObject): MediaDelta[] {
    const data = asString(thoughtSignature);
    const sign = (place: Omit<Signature, "data">): void => {
      if (data) this.#signatures.push({ data: this.#hold(data), ...place });
    };
    if (isObject(part.functionCall)) {
      if (part.functionCall.partialArgs) this.#hold(part.functionCall);
      const deltas = this.#calls.read(part.functionCall);
      sign({ id: this.#calls.latestId });
      return deltas.map((call) => ({ tool_calls: [call] }));
    }
    if (isObject(part.inlineData)) return this.#readMedia(part.inlineData, part.thought === true, sign);

    const text = asString(part.text);
    const kind = Object.keys(part).find((name) => isObject(part[name]));
    if (!text && kind) {
      this.#context.note(`${nameInNote(kind)} part left out of the message`);
      this.#otherParts.push(this.#hold(part));
      sign({ part });
      return [];
    }
    sign({});
    if (!text) return [];
    return [part.thought === true ? { reasoning_content: text } : { content: text }];
  }

  #readMedia(blob: JsonObject, isThought: boolean, sign: (place: Omit<Signature, "data">) => void): MediaDelta[] {
    const mediaType = asString(blob.mimeType) ?? "application/octet-stream";
    const data = asString(blob.data) ?? "";
    if (isThought) {
      this.#context.note("draft image from the model's thinking left out");
    } else if (mediaType.startsWith("audio/")) {
      this.audioType = mediaType;
      return [{ audio: { id: `audio_${this.#context.id}`, data } }];
    } else {
      sign({ id: imageId(this.#images.length) });
      this.#images.push({ type: "image_url", image_url: { url: this.#hold(toDataUri({ mediaType, data })) } });
    }
    return [];
  }

  /** Counts what stays in memory until the answer ends. */
  #hold<Value>(value: Value): Value {
    this.#heldChars += (asString(value) ?? JSON.stringify(value)).length;
    if (this.#heldChars <= MAX_EVENT_CHARS) return value;
    const message = `The provider sent over ${MAX_EVENT_CHARS} characters of images, signatures and unfinished calls.`;
    throw new GatewayError(502, "response_too_large", message);
  }
}

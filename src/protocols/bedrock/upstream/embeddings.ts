// Embeddings have no common API on Bedrock. Titan takes one text in a request, and Cohere a list.
import { Buffer } from "node:buffer";
import { asArray, asNumber, asObject, type JsonObject } from "../../../lib/json.ts";
import type { AnswerContext, EmbeddingsAdapter, RequestContext } from "../../adapter.ts";
import { unreadableAnswer } from "../../provider-error.ts";
import { untranslatable } from "../../translation/refusal.ts";

const COHERE_BATCH_SIZE = 96;
/** It bounds the requests that one call makes. */
const MAX_TEXTS = 512;

function fromRequest({ input, dimensions, input_type }: JsonObject, { model }: RequestContext): JsonObject {
  const texts = [input].flat();
  if (texts.length === 0 || texts.length > MAX_TEXTS) untranslatable("input", `Expected 1 to ${MAX_TEXTS} texts.`);
  if (texts.some((text) => typeof text !== "string")) untranslatable("input", "Bedrock embeds text, not token ids.");
  const size = dimensions ?? undefined;
  if (model.includes("cohere.")) return { texts, input_type: input_type ?? "search_document", output_dimension: size };
  return { inputText: texts.length > 1 ? texts : texts[0], dimensions: size };
}

function split(request: JsonObject): JsonObject[] {
  if (!request.texts) return [request.inputText].flat().map((inputText) => ({ ...request, inputText }));
  const texts = asArray(request.texts);
  return Array.from({ length: Math.ceil(texts.length / COHERE_BATCH_SIZE) }, (_, index) => ({
    ...request,
    texts: texts.slice(index * COHERE_BATCH_SIZE, (index + 1) * COHERE_BATCH_SIZE),
  }));
}

function vectorsOf({ embedding, embeddings }: JsonObject): unknown[] {
  return embedding ? [embedding] : asArray(Array.isArray(embeddings) ? embeddings : asObject(embeddings).float);
}

function join(answers: JsonObject[]): JsonObject {
  const tokens = answers.reduce((sum, { inputTextTokenCount }) => sum + Number(inputTextTokenCount), 0);
  return { embeddings: answers.flatMap(vectorsOf), inputTextTokenCount: Number.isNaN(tokens) ? undefined : tokens };
}

function toResponse(body: JsonObject, { model, request }: AnswerContext): JsonObject {
  const vectors = vectorsOf(body);
  if (vectors.length !== [request.input].flat().length || !vectors.every(Array.isArray))
    throw unreadableAnswer("an answer without one embedding for each input", body);
  const pack = (values: number[]): number[] | string =>
    request.encoding_format === "base64" ? Buffer.from(Float32Array.from(values).buffer).toString("base64") : values;
  const tokens = asNumber(body.inputTextTokenCount);
  return {
    object: "list",
    model,
    data: vectors.map((values, index) => ({ object: "embedding", index, embedding: pack(values) })),
    usage: tokens === undefined ? undefined : { prompt_tokens: tokens, total_tokens: tokens },
  };
}

export const bedrockEmbeddings: EmbeddingsAdapter = {
  path: (model) => `/model/${encodeURIComponent(model)}/invoke`,
  fromRequest,
  toResponse,
  batching: { split, join },
};

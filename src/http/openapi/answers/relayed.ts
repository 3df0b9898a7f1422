// The relayed routes. Their answers are the providers' own, so only the main fields are described.

import type Anthropic from "@anthropic-ai/sdk";
import type OpenAI from "openai";
import { z } from "zod";
import { anyObject, count, named, relayed, text } from "../components.ts";
import { anthropicError, openAiError } from "../schemas/errors.ts";
import { response, responseEvent } from "../schemas/openai.ts";
import { type Answer, type Answers, CALL_HEADERS as headers } from "./answer.ts";
import { tokenCount } from "./calls.ts";

const usage = anyObject.nullish();
const objects = z.array(anyObject);
const event = named("MediaEvent", z.union([z.looseObject({ type: text }), openAiError]));

const completion = relayed<OpenAI.Completion>("Completion", {
  id: text.optional(),
  choices: z.array(z.looseObject({ index: count, text, finish_reason: text.nullish() })),
  usage,
});
const transcript = relayed<OpenAI.Audio.Transcription>("AudioTranscript", { text, usage });
const images = relayed<OpenAI.ImagesResponse>("Images", {
  data: z.array(z.looseObject({ b64_json: text.nullish(), url: text.nullish() })),
  usage,
});
const moderation = relayed<OpenAI.ModerationCreateResponse>("Moderation", {
  results: z.array(z.looseObject({ flagged: z.boolean().optional(), categories: anyObject })),
});
const ranks = z.array(z.looseObject({ index: count, relevance_score: z.number().optional() }));
const ranking = named(
  "Ranking",
  z.union([z.looseObject({ results: ranks.optional(), data: ranks.optional() }), ranks]),
);
const compacted = relayed<OpenAI.Responses.CompactedResponse>("CompactedResponse", { output: objects, usage });

const file = named("ProviderFile", z.looseObject({ id: text, filename: text.optional(), purpose: text.nullish() }));
const batch = relayed<OpenAI.Batch>("Batch", {
  id: text,
  status: text,
  output_file_id: text.nullish(),
  error_file_id: text.nullish(),
});
const messageBatch = relayed<Anthropic.Messages.MessageBatch>("MessageBatch", {
  id: text,
  processing_status: text,
  results_url: text.nullable().describe("At this gateway"),
});
const deleted = named("DeletedAtProvider", z.looseObject({ id: text.optional(), deleted: z.boolean().optional() }));

function listOf(id: string, item: z.ZodType): z.ZodType {
  const cursor = text.nullish();
  return named(id, z.looseObject({ data: z.array(item), has_more: z.boolean(), first_id: cursor, last_id: cursor }));
}

const ofOpenAi = (json?: z.ZodType, event?: z.ZodType): Answer => ({ json, event, headers });
const ofAnthropic = (json?: z.ZodType): Answer => ({ json, error: anthropicError, headers });
const eitherError = named("OpenAiOrAnthropicError", z.union([openAiError, anthropicError]));
const ofEither = (json?: z.ZodType): Answer => ({ json, error: eitherError, headers });

export const RELAYED_ANSWERS: Answers = {
  "POST /v1/completions": ofOpenAi(completion, named("CompletionEvent", z.union([completion, openAiError]))),
  "POST /v1/audio/transcriptions": ofOpenAi(transcript, event),
  "POST /v1/audio/translations": ofOpenAi(transcript),
  "POST /v1/audio/speech": ofOpenAi(undefined, event),
  "POST /v1/images/generations": ofOpenAi(images, event),
  "POST /v1/images/edits": ofOpenAi(images, event),
  "POST /v1/moderations": ofOpenAi(moderation),
  "POST /v1/rerank": ofOpenAi(ranking),

  "POST /v1/files": ofEither(file),
  "GET /v1/files": ofEither(listOf("ProviderFileList", file)),
  "GET /v1/files/{id}": ofEither(file),
  "GET /v1/files/{id}/content": ofEither(),
  "DELETE /v1/files/{id}": ofEither(deleted),

  "POST /v1/batches": ofOpenAi(batch),
  "GET /v1/batches": ofOpenAi(listOf("BatchList", batch)),
  "GET /v1/batches/{id}": ofOpenAi(batch),
  "POST /v1/batches/{id}/cancel": ofOpenAi(batch),

  "POST /v1/messages/batches": ofAnthropic(messageBatch),
  "GET /v1/messages/batches": ofAnthropic(listOf("MessageBatchList", messageBatch)),
  "GET /v1/messages/batches/{id}": ofAnthropic(messageBatch),
  "GET /v1/messages/batches/{id}/results": ofAnthropic(),
  "POST /v1/messages/batches/{id}/cancel": ofAnthropic(messageBatch),
  "DELETE /v1/messages/batches/{id}": ofAnthropic(deleted),

  "POST /v1/responses/compact": ofOpenAi(compacted),
  "POST /v1/responses/input_tokens": ofOpenAi(tokenCount),
  "GET /v1/responses/{id}": ofOpenAi(response, responseEvent),
  "GET /v1/responses/{id}/input_items": ofOpenAi(listOf("InputItemList", anyObject)),
  "POST /v1/responses/{id}/cancel": ofOpenAi(response),
  "DELETE /v1/responses/{id}": ofOpenAi(deleted),
};

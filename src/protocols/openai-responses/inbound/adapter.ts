import { z } from "zod";
import { modelName } from "../../../config/models.ts";
import type { GatewayError } from "../../../lib/errors.ts";
import { asNumber, asObject, tryParseJson } from "../../../lib/json.ts";
import { validate } from "../../../lib/validate.ts";
import type { InboundAdapter } from "../../adapter.ts";
import { openAiErrorBody } from "../../openai-chat/inbound/adapter.ts";
import type { SseEvent } from "../../sse.ts";
import { toSse } from "../events.ts";
import { ResponsesAssembler } from "./assembler.ts";
import { toChatRequest } from "./request.ts";
import { fromChatCompletion } from "./response.ts";
import { createResponsesStreamWriter } from "./stream-writer.ts";

export const responsesRequest = z.object({
  model: modelName,
  input: z.union([z.string(), z.array(z.object({}))], "Expected a string or a list of items").nullish(),
  stream: z.boolean().nullish(),
  tools: z.array(z.object({})).nullish(),
});

/** The SDKs raise on the first event, and Codex looks only at the second. */
function errorEvents(error: GatewayError, last: SseEvent | undefined): SseEvent[] {
  const previous = asObject(last && tryParseJson(last.data));
  const sequence = (asNumber(previous.sequence_number) ?? -1) + 1;
  const { message, code, details } = error;
  const response = {
    object: "response",
    ...asObject(previous.response),
    status: "failed",
    error: { code: code ?? error.type, message },
  };
  return [
    {
      type: "error",
      code,
      message,
      param: details.param ?? null,
      ...openAiErrorBody(error),
      sequence_number: sequence,
    },
    { type: "response.failed", response, sequence_number: sequence + 1 },
  ].map(toSse);
}

export const responsesInbound: InboundAdapter = {
  name: "openai-responses",
  validate(body) {
    validate(responsesRequest, body);
  },
  toChatRequest,
  fromChatCompletion,
  createStreamWriter: createResponsesStreamWriter,
  createStreamAssembler: () => new ResponsesAssembler(),
  errorBody: openAiErrorBody,
  errorEvents,
};

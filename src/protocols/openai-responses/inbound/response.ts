import type { JsonObject } from "../../../lib/json.ts";
import type { AnswerContext } from "../../adapter.ts";
import type { ChatCompletion } from "../../hub.ts";
import { chunksOf } from "../../openai-chat/upstream/response.ts";
import { ResponseBuilder } from "./response-builder.ts";

export function fromChatCompletion(completion: ChatCompletion, context: AnswerContext): JsonObject {
  const builder = new ResponseBuilder(context, true, () => undefined);
  for (const chunk of chunksOf(completion)) builder.add(chunk);
  return builder.end();
}

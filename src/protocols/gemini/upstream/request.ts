import type { JsonObject } from "../../../lib/json.ts";
import type { RequestContext } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import { readConversation } from "../../translation/conversation.ts";
import { fitForcedTool } from "../../translation/parameters.ts";
import { willThink } from "../../translation/thinking.ts";
import { toContents } from "./contents.ts";
import { toGenerationConfig } from "./generation-config.ts";
import { splitNativeFields, withNativeFields } from "./native-fields.ts";
import { withGeneratedImages } from "./parts.ts";
import { isForced, splitBuiltInTools, toTools } from "./tools.ts";

export function toGeminiRequest(request: ChatRequest, context: RequestContext): JsonObject {
  const { native, chat } = splitNativeFields(request, context.note);
  const { builtIn, functions } = splitBuiltInTools(chat, context.note);
  const conversation = readConversation(functions, context);

  const isThinking = willThink(conversation.thinking, context.capabilities);
  if (isForced(conversation) && fitForcedTool(isThinking, context) === "stop-thinking") {
    conversation.thinking = { isOn: false };
  }
  const body = {
    ...toContents(withGeneratedImages(conversation.turns, request), context),
    ...toTools(conversation, builtIn, context.note),
    generationConfig: toGenerationConfig(conversation, context),
  };
  return withNativeFields(body, native);
}

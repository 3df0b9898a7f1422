import { asString, type JsonObject, own } from "../../../lib/json.ts";
import type { RequestContext } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import { readConversation } from "../../translation/conversation.ts";
import { withToolChoiceFitted } from "../../translation/parameters.ts";
import { toContents } from "./contents.ts";
import { toGenerationConfig } from "./generation-config.ts";
import type { Host } from "./models.ts";
import { splitNativeFields, withNativeFields } from "./native-fields.ts";
import { withGeneratedImages } from "./parts.ts";
import { splitBuiltInTools, toTools } from "./tools.ts";

type Prompt = ReturnType<typeof toContents>;

const SERVICE_TIERS: Record<string, string> = { default: "standard", flex: "flex", priority: "priority" };

export function toGeminiRequest(request: ChatRequest, context: RequestContext, host: Host): JsonObject {
  const { native, chat } = splitNativeFields(request, context.note);
  const { builtIn, functions } = splitBuiltInTools(chat, context.note);
  const conversation = withToolChoiceFitted(readConversation(functions, context), context);
  const serviceTier = own(SERVICE_TIERS, asString(request.service_tier) ?? "");
  if (serviceTier) delete conversation.rest.service_tier;
  const body = {
    serviceTier,
    ...fitSystemPrompt(toContents(withGeneratedImages(conversation.turns, request), context), context),
    ...toTools(conversation, builtIn, host, context),
    generationConfig: toGenerationConfig(conversation, host, context),
  };
  return withNativeFields(body, native);
}

function fitSystemPrompt(prompt: Prompt, { capabilities, note }: RequestContext): Prompt {
  const { systemInstruction, contents } = prompt;
  if (!systemInstruction || capabilities.systemInstruction !== false) return prompt;
  note("sent the system prompt as a user turn: the model takes none");
  const [first, ...later] = contents;
  const isUsers = first?.role === "user";
  const parts = [...(systemInstruction.parts ?? []), ...(isUsers ? (first.parts ?? []) : [])];
  return { contents: [{ role: "user", parts }, ...(isUsers ? later : contents)] };
}

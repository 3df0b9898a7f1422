import { z } from "zod";
import { promptsOf } from "../../controls/prompts/library.ts";
import { choiceSchema } from "../../controls/prompts/schemas.ts";
import { render } from "../../controls/prompts/template.ts";
import { isObject, type JsonObject } from "../../lib/json.ts";
import type { JsonDocument } from "../../lib/json-document.ts";
import { validate } from "../../lib/validate.ts";
import { chatInbound } from "../../protocols/openai-chat/inbound/adapter.ts";
import type { Call, Writing } from "../call.ts";
import { admit } from "../memory.ts";

const promptedRequest = z.object({
  prompt: choiceSchema.safeExtend({ variables: z.custom<JsonObject>(isObject, "Expected an object").nullish() }),
  // Checked before the template's are put in front, so that an error gives the caller's own index.
  messages: z.array(z.object({ role: z.string() })).nullish(),
});

/** Only in chat completions: the `prompt` of the Responses API is the provider's own. */
export function namesPrompt({ endpoint, body }: Call): boolean {
  return body.prompt !== undefined && endpoint.kind === "chat" && endpoint.inbound === chatInbound;
}

/** Turns the request into the one that the caller would have written by hand, for all later stages and the record. */
export async function applyPrompt(call: Writing<"input">): Promise<void> {
  const { members } = call.input.document as JsonDocument;
  const { prompt: named, ...value } = call.body;
  if (named !== null) {
    const { variables, ...choice } = validate(promptedRequest, call.body).prompt;
    const prompt = await promptsOf(call.runtime.env).get(choice, call.background);
    call.input.prompt = { name: prompt.name, version: prompt.version };

    const rendered = render(prompt, variables ?? {}, "prompt.variables");
    call.hold(rendered.reduce((sum, { content }) => sum + content.length, 0));
    admit(call, call.bufferedBytes);
    value.messages = [...rendered, ...((value.messages ?? []) as unknown[])];
    // Or the bytes that the caller sent would be relayed in their place.
    members.delete("messages");
  }
  call.input.document = { value, members };
}

import type { Part as GeminiPart } from "@google/genai";
import type { RequestContext } from "../../adapter.ts";
import type { Turn } from "../../translation/conversation.ts";
import { isBeforeGemini3 } from "./models.ts";
import { toGeminiPart } from "./parts.ts";
import { imageId, isGeminiDetail, PLACEHOLDER_SIGNATURE, signatureOnCall, signaturesOf } from "./signatures.ts";

export type AssistantTurn = Extract<Turn, { role: "assistant" }>;

/** The id by which Gemini pairs a call with its response, if the model has such ids. */
export function callIdFor(id: string, model: string): string | undefined {
  return isBeforeGemini3(model) ? undefined : id || undefined;
}

/** Rebuilds one model turn from consecutive assistant messages, with each signature back on its own part. */
export function toModelParts(answers: AssistantTurn[], context: RequestContext): GeminiPart[] {
  const { model, note } = context;
  const details = answers.flatMap((answer) => answer.reasoningDetails);
  if (!details.every(isGeminiDetail)) note("dropped reasoning_details from another provider");
  if (answers.some((answer) => answer.reasoning)) note("dropped earlier reasoning text");
  const signatures = signaturesOf(details);
  const byId = new Map(signatures.filter(({ part }) => !part).map(({ id, data }) => [id, data]));
  const take = (id: string | undefined): string | undefined => {
    const data = byId.get(id);
    byId.delete(id);
    return data;
  };

  const steps = signatures.flatMap(({ part, data }) => (part ? [{ ...part, thoughtSignature: data }] : []));
  const content = answers.flatMap((answer) => answer.parts).map((part) => toGeminiPart(part, note));
  const text = content.findLast((part) => part.text);
  const images = content.filter((part) => part.inlineData);
  if (text) text.thoughtSignature = take(undefined);
  for (const [position, image] of images.entries()) image.thoughtSignature = take(imageId(position));
  const calls = answers
    .flatMap((answer) => answer.toolCalls)
    .map(
      ({ id, name, input, original }): GeminiPart => ({
        functionCall: { id: callIdFor(id, model), name, args: input },
        thoughtSignature: take(id) ?? signatureOnCall(original),
      }),
    );
  // Among parallel calls only the first is signed, so a signature whose call a client has renamed is that one's.
  if (calls[0]) calls[0].thoughtSignature ??= [...byId.values()][0];

  const checked = [calls[0], ...images, images.length > 0 ? text : undefined];
  for (const part of isBeforeGemini3(model) ? [] : checked) {
    if (!part || part.thoughtSignature) continue;
    part.thoughtSignature = PLACEHOLDER_SIGNATURE;
    note("used the placeholder for a missing thought signature");
  }
  return [...steps, ...content, ...calls];
}

import type { Part as GeminiPart } from "@google/genai";
import type { Note } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import type { Turn } from "../../translation/conversation.ts";
import { type Part, readParts } from "../../translation/parts.ts";
import { untranslatable } from "../../translation/refusal.ts";

/** Gemini wants a type with every URL, and a URL does not always show it. */
const USUAL_TYPE = { image: "image/jpeg", audio: "audio/mpeg", video: "video/mp4", file: "application/pdf" };
const FILE_URI = /^(https|gs):\/\//;

export function toGeminiPart(part: Part, note: Note): GeminiPart {
  if (part.cacheControl) note("dropped cache_control");
  if (part.breakpoint) note("dropped prompt_cache_breakpoint");
  if (part.type === "text") return { text: part.text };
  if (part.detail && part.detail !== "auto") note("dropped image_url.detail");

  const { source } = part;
  if (source.type === "base64") return { inlineData: { mimeType: source.mediaType, data: source.data } };
  if (source.type === "file") {
    if (!FILE_URI.test(source.id)) {
      untranslatable(
        part.path,
        "Gemini cannot read this upload. Send its data, or the URI of a file that Google holds.",
      );
    }
    // Google knows the type of its own uploads.
    return { fileData: { fileUri: source.id } };
  }
  if (!source.mediaType) note(`assumed ${USUAL_TYPE[part.type]} for a URL that shows no type`);
  return { fileData: { mimeType: source.mediaType ?? USUAL_TYPE[part.type], fileUri: source.url } };
}

/** Adds the `images` of earlier answers to their turns, so that the model can go on editing them. */
export function withGeneratedImages(turns: Turn[], { messages }: ChatRequest): Turn[] {
  return turns.map((turn, index) =>
    turn.role === "assistant"
      ? { ...turn, parts: [...turn.parts, ...readParts(messages[index]?.images, `${turn.path}.images`)] }
      : turn,
  );
}

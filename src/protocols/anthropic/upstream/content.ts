import { Buffer } from "node:buffer";
import type { JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import type { MediaSource, Part } from "../../translation/parts.ts";
import { untranslatable } from "../../translation/refusal.ts";

const IMAGE_TYPES = ["image/jpeg", "image/png", "image/gif", "image/webp"];

/** Text that is only white space is left out, because Anthropic rejects it. */
export function blocksOfParts(parts: Part[], note: Note): JsonObject[] {
  return parts.flatMap((part) => {
    if (part.breakpoint) note("dropped prompt_cache_breakpoint");
    if (part.type !== "text" || part.text.trim() !== "") {
      return [{ ...blockOf(part, note), cache_control: part.cacheControl }];
    }
    note("dropped blank text");
    return [];
  });
}

export function textBlocksOfParts(parts: Part[], note: Note): JsonObject[] {
  const media = parts.find((part) => part.type !== "text");
  if (media) untranslatable(media.path, "Anthropic takes only text in system and assistant messages.");
  return blocksOfParts(parts, note);
}

function blockOf(part: Part, note: Note): JsonObject {
  if (part.type === "text") return { type: "text", text: part.text };
  if (part.type === "audio" || part.type === "video") untranslatable(part.path, `Anthropic takes no ${part.type}.`);
  if (part.detail && part.detail !== "auto") note("dropped image_url.detail");

  const { source, path } = part;
  const mediaType = source.type === "file" ? "" : (source.mediaType ?? "").toLowerCase();
  const isImage = mediaType.startsWith("image/") || (part.type === "image" && mediaType !== "application/pdf");
  return isImage
    ? { type: "image", source: imageSource(source, mediaType, path) }
    : { type: "document", source: documentSource(source, mediaType, path), title: part.filename || undefined };
}

function imageSource(source: MediaSource, mediaType: string, path: string): JsonObject {
  if (source.type !== "base64") return referenceTo(source);
  const media_type = mediaType === "image/jpg" ? "image/jpeg" : mediaType;
  if (!IMAGE_TYPES.includes(media_type)) untranslatable(path, "Anthropic takes JPEG, PNG, GIF and WebP images.");
  return { type: "base64", media_type, data: source.data };
}

function documentSource(source: MediaSource, mediaType: string, path: string): JsonObject {
  if (source.type !== "base64") return referenceTo(source);
  if (mediaType === "application/pdf") return { type: "base64", media_type: mediaType, data: source.data };
  if (!mediaType.startsWith("text/") && mediaType !== "application/json") {
    untranslatable(path, "Anthropic takes PDF and text files.");
  }
  return { type: "text", media_type: "text/plain", data: Buffer.from(source.data, "base64").toString() };
}

function referenceTo(source: Exclude<MediaSource, { type: "base64" }>): JsonObject {
  return source.type === "url" ? { type: "url", url: source.url } : { type: "file", file_id: source.id };
}

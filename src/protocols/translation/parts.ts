import { asObject, asString, isObject, type JsonObject } from "../../lib/json.ts";
import { nameInNote, requiredString, untranslatable } from "./refusal.ts";

export type MediaSource =
  | { type: "base64"; mediaType: string; data: string }
  | { type: "url"; url: string; mediaType: string | undefined }
  /** An upload, which only the provider that holds it can read. */
  | { type: "file"; id: string };

/** A piece of a message. `path` locates it in the request. `cacheControl` is Anthropic's cache mark, `breakpoint` OpenAI's. */
export type Part = { path: string; cacheControl?: JsonObject; breakpoint?: JsonObject } & (
  | { type: "text"; text: string }
  | { type: "image" | "audio" | "video" | "file"; source: MediaSource; filename?: string; detail?: string }
);

const TYPE_OF_EXTENSION: Record<string, string> = {
  png: "image/png",
  jpg: "image/jpeg",
  jpeg: "image/jpeg",
  gif: "image/gif",
  webp: "image/webp",
  pdf: "application/pdf",
  txt: "text/plain",
  mp3: "audio/mpeg",
  wav: "audio/wav",
  aac: "audio/aac",
  flac: "audio/flac",
  ogg: "audio/ogg",
  m4a: "audio/mp4",
  heic: "image/heic",
  heif: "image/heif",
  mp4: "video/mp4",
  webm: "video/webm",
  mov: "video/quicktime",
};

/** Reads a chat message's `content`. Empty text is left out, because several providers reject it. */
export function readParts(content: unknown, path: string): Part[] {
  if (content === null || content === undefined || content === "") return [];
  if (typeof content === "string") return [{ type: "text", text: content, path }];
  if (!Array.isArray(content)) untranslatable(path, "Expected text or a list of parts.");
  return content
    .map((part, index) => readPart(asObject(part), `${path}[${index}]`))
    .filter((part) => part.type !== "text" || part.text !== "");
}

export function toDataUri({ mediaType, data }: { mediaType: string; data: string }): string {
  return `data:${mediaType};base64,${data}`;
}

function readPart(part: JsonObject, path: string): Part {
  const common = {
    path,
    cacheControl: isObject(part.cache_control) ? part.cache_control : undefined,
    breakpoint: isObject(part.prompt_cache_breakpoint) ? part.prompt_cache_breakpoint : undefined,
  };
  switch (part.type) {
    case "text":
    case "refusal":
      return { ...common, type: "text", text: requiredString(part[part.type], `${path}.${part.type}`) };
    case "image_url":
    case "video_url": {
      const media = part[part.type];
      const source = sourceOf(requiredString(asObject(media).url ?? media, `${path}.${part.type}.url`), path);
      return {
        ...common,
        type: part.type === "image_url" ? "image" : "video",
        source,
        detail: asString(asObject(media).detail),
      };
    }
    case "input_audio": {
      const { data, format } = asObject(part.input_audio);
      const mediaType = typeOfName(`.${format}`) ?? `audio/${nameInNote(format)}`;
      return {
        ...common,
        type: "audio",
        source: sourceOf(requiredString(data, `${path}.input_audio.data`), path, mediaType),
      };
    }
    case "file": {
      const { file_data, file_id, filename } = asObject(part.file);
      const name = asString(filename);
      const source: MediaSource =
        typeof file_id === "string" && !file_data
          ? { type: "file", id: file_id }
          : sourceOf(
              requiredString(file_data, `${path}.file.file_data`),
              path,
              typeOfName(name ?? "") ?? "application/pdf",
            );
      return { ...common, type: "file", source, filename: name };
    }
    default:
      return untranslatable(`${path}.type`, `Parts of type "${nameInNote(part.type)}" cannot be translated.`);
  }
}

/** A data URI, a URL or, where `bareType` says what it would be, bare base64. */
function sourceOf(text: string, path: string, bareType?: string): MediaSource {
  const [prefix, mediaType] = /^data:([^;,]{0,128})(?:;[^;,]{1,128}){0,4}?;base64,/.exec(text) ?? [];
  if (prefix)
    return {
      type: "base64",
      mediaType: mediaType || (bareType ?? "application/octet-stream"),
      data: text.slice(prefix.length),
    };
  if (/^[a-z][a-z\d+.-]{0,16}:\/\//i.test(text)) {
    return { type: "url", url: text, mediaType: typeOfName(text.split(/[?#]/)[0] as string) };
  }
  if (!bareType || text.startsWith("data:")) untranslatable(path, "Expected a URL or a base64 data URI.");
  return { type: "base64", mediaType: bareType, data: text };
}

function typeOfName(name: string): string | undefined {
  const extension = name.slice(name.lastIndexOf(".") + 1).toLowerCase();
  return Object.hasOwn(TYPE_OF_EXTENSION, extension) ? TYPE_OF_EXTENSION[extension] : undefined;
}

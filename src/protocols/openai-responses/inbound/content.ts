import { asString, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { nameInNote, noteDropped, requiredString, untranslatable } from "../../translation/refusal.ts";
import { objectsAt } from "./fields.ts";

/** A message's content or a tool's output. Text alone becomes a string, which every chat provider takes. */
export function toChatContent(content: unknown, path: string, note: Note): string | JsonObject[] {
  if (typeof content === "string") return content;
  if (!Array.isArray(content)) untranslatable(path, "Expected text or a list of parts.");
  const parts = objectsAt(content, path).map(([part, partPath]) => {
    noteDropped({ prompt_cache_breakpoint: part.prompt_cache_breakpoint }, note, "input[].content[]");
    return toChatPart(part, partPath);
  });
  return parts.every((part) => part.type === "text") ? parts.map((part) => part.text).join("\n\n") : parts;
}

function toChatPart(part: JsonObject, path: string): JsonObject {
  switch (part.type) {
    case "input_text":
    case "output_text":
    case "text":
      return { type: "text", text: requiredString(part.text, `${path}.text`) };
    case "refusal":
      return { type: "text", text: requiredString(part.refusal, `${path}.refusal`) };
    case "input_image": {
      if (part.file_id) untranslatable(`${path}.file_id`, "An uploaded image cannot be translated. Use image_url.");
      // Chat completions has no `original`, and `high` is the nearest.
      const detail = part.detail === "original" ? "high" : asString(part.detail);
      return { type: "image_url", image_url: { url: requiredString(part.image_url, `${path}.image_url`), detail } };
    }
    case "input_file": {
      const filename = asString(part.filename);
      if (part.file_id) return { type: "file", file: { file_id: requiredString(part.file_id, `${path}.file_id`) } };
      const file_data = requiredString(part.file_data ?? part.file_url, `${path}.file_data`);
      return { type: "file", file: { filename, file_data } };
    }
    case "input_audio":
      return { type: "input_audio", input_audio: part.input_audio };
    default:
      return untranslatable(`${path}.type`, `Parts of type "${nameInNote(part.type)}" cannot be translated.`);
  }
}

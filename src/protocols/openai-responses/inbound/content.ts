import { asString, isObject, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { nameInNote, requiredString, untranslatable } from "../../translation/refusal.ts";
import { objectsAt } from "./fields.ts";

const CIPHERTEXT = /^(?=gAAAA|.{64})[\w+/=-]+$/;

/** A message's content or a tool's output. Text alone becomes a string, which every chat provider takes. */
export function toChatContent(content: unknown, path: string, note: Note): string | JsonObject[] {
  if (typeof content === "string") return content;
  if (!Array.isArray(content)) untranslatable(path, "Expected text or a list of parts.");
  const parts = objectsAt(content, path).map(([part, partPath]): JsonObject => {
    const { prompt_cache_breakpoint } = part;
    return {
      ...toChatPart(part, partPath, note),
      ...(isObject(prompt_cache_breakpoint) && { prompt_cache_breakpoint }),
    };
  });
  if (parts.some((part) => part.type !== "text")) return parts;
  // The texts are joined even if one is marked, so that they are the same once the mark has moved on.
  const text = parts.map((part) => part.text).join("\n\n");
  const marked = parts.findLast((part) => part.prompt_cache_breakpoint);
  if (marked && marked !== parts.at(-1)) note("moved prompt_cache_breakpoint to the end of its message");
  return marked ? [{ ...marked, text }] : text;
}

/** What one of Codex's agents says to another, which the recipient's model reads as a user's words. */
export function agentMessageContent(item: JsonObject, path: string, note: Note): string | JsonObject[] {
  const content = toChatContent(item.content, `${path}.content`, note);
  const recipient = asString(item.recipient) ? ` to ${item.recipient}` : "";
  const heading = `Message from ${asString(item.author) ?? "another agent"}${recipient}:`;
  note("sent agent_message items as user text");
  return typeof content === "string" ? `${heading}\n${content}` : [{ type: "text", text: heading }, ...content];
}

function toChatPart(part: JsonObject, path: string, note: Note): JsonObject {
  switch (part.type) {
    case "input_text":
    case "output_text":
    case "text":
      return { type: "text", text: requiredString(part.text, `${path}.text`) };
    case "encrypted_content": {
      // Codex files here what its model wrote to another agent, and only OpenAI encrypts that.
      const text = requiredString(part.encrypted_content, `${path}.encrypted_content`);
      if (!CIPHERTEXT.test(text)) return { type: "text", text };
      note("dropped encrypted_content that only its provider can read");
      return { type: "text", text: "(Encrypted content was left out.)" };
    }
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

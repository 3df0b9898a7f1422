import { asObject, asString, isObject, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { announcementOf } from "../../translation/loaded-tools.ts";
import { toDataUri } from "../../translation/parts.ts";
import { nameInNote, untranslatable } from "../../translation/refusal.ts";
import { toolNameIn } from "./loaded-tools.ts";

/** A content block, and where it is in the request. */
export interface Located {
  block: JsonObject;
  path: string;
}

export function readBlocks(content: unknown, path: string): Located[] {
  if (typeof content === "string") return [{ block: { type: "text", text: content }, path }];
  if (!Array.isArray(content)) untranslatable(path, "Expected text or a list of blocks.");
  return content.map((block, index) => ({
    block: isObject(block) ? block : untranslatable(`${path}[${index}]`, "Expected an object."),
    path: `${path}[${index}]`,
  }));
}

export function stringIn({ block, path }: Located, field: string): string {
  return asString(block[field]) ?? untranslatable(`${path}.${field}`, "Expected a string.");
}

/** The chat parts for a block that a user or a tool supplied. */
export function partsOf(located: Located, note: Note): JsonObject[] {
  const { citations, cache_control } = located.block;
  if (asObject(citations).enabled) note("dropped citations");
  return withBreakpoint(convert(located, note), cache_control);
}

export function withBreakpoint(parts: JsonObject[], cache_control: unknown): JsonObject[] {
  return isObject(cache_control) && parts.length > 0 ? parts.with(-1, { ...parts.at(-1), cache_control }) : parts;
}

/** Several texts stay apart whether or not one is marked, since the client's marks move on with each turn. */
export function chatContent(parts: JsonObject[]): string | JsonObject[] {
  const [{ type = "text", text = "", cache_control } = {}] = parts;
  return parts.length <= 1 && type === "text" && !cache_control ? String(text) : parts;
}

/** Texts alone become one, with the last of their marks. */
export function joinedTexts(parts: JsonObject[]): JsonObject[] {
  if (parts.some(({ type }) => type !== "text")) return parts;
  const mark = parts.findLast((part) => part.cache_control)?.cache_control;
  return withBreakpoint(textParts(parts.map(({ text }) => text).join("\n\n")), mark);
}

export function textParts(text: unknown): JsonObject[] {
  return asString(text) ? [{ type: "text", text }] : [];
}

function convert(located: Located, note: Note): JsonObject[] {
  const { block, path } = located;
  const source = { block: asObject(block.source), path: `${path}.source` };
  switch (block.type) {
    case "text":
      return textParts(stringIn(located, "text"));
    case "image":
      return [{ type: "image_url", image_url: { url: urlOf(source) } }];
    case "document":
      return documentParts(block, source, note);
    case "search_result":
      return [
        ...textParts(`${stringIn(located, "title")} (${stringIn(located, "source")})`),
        ...nestedParts(located, note),
      ];
    case "tool_reference":
      return textParts(announcementOf(stringIn(located, "tool_name")));
    case "tool_addition":
    case "tool_removal": {
      const name = toolNameIn(block) ?? untranslatable(`${path}.tool`, "Only a tool with a name can be translated.");
      if (block.type === "tool_addition") return textParts(announcementOf(name));
      note("sent a tool_removal as text: the tool stays in tools");
      return textParts(`The tool ${name} is no longer available.`);
    }
    default:
      return untranslatable(`${path}.type`, `Blocks of type "${nameInNote(block.type)}" cannot be translated.`);
  }
}

/** The parts for the blocks in a block's own `content`. */
export function nestedParts({ block, path }: Located, note: Note): JsonObject[] {
  return readBlocks(block.content ?? [], `${path}.content`).flatMap((inner) => partsOf(inner, note));
}

function documentParts({ title, context }: JsonObject, source: Located, note: Note): JsonObject[] {
  const heading = [...textParts(title), ...textParts(context)];
  if (source.block.type === "text") return [...heading, ...textParts(stringIn(source, "data"))];
  if (source.block.type === "content") return [...heading, ...nestedParts(source, note)];
  return [...heading, { type: "file", file: { filename: "document.pdf", file_data: urlOf(source) } }];
}

function urlOf(source: Located): string {
  const { type } = source.block;
  if (type === "url") return stringIn(source, "url");
  if (type === "base64")
    return toDataUri({ mediaType: stringIn(source, "media_type"), data: stringIn(source, "data") });
  return untranslatable(
    `${source.path}.type`,
    "Expected base64 or url. Only Anthropic can read a file uploaded to it.",
  );
}

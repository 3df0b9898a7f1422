// The bodies of calls that are no chats, in words and files, so that they are shown and searched as a chat is.
import { asObject, asObjects, asString, asText, type JsonObject } from "../../lib/json.ts";
import type { Part } from "./read.ts";

const MAX_LINES = 20;

function said(...texts: unknown[]): Part[] {
  return texts.flat().flatMap((text) => (text ? { kind: "text" as const, text: asText(text) } : []));
}

function shown(source: unknown): Part[] {
  return typeof source === "string" ? [{ kind: "media", source }] : [];
}

function filesIn(body: JsonObject): Part[] {
  const files = asObjects(Object.values(body).flat()).filter(({ media_type }) => media_type);
  return files.flatMap(({ filename, media_type, bytes, data }) => [
    ...said([filename, media_type, `${bytes} bytes`, !data && "not kept"].filter(Boolean).join(", ")),
    ...shown(data),
  ]);
}

/** For a request that has neither `messages` nor `input`. */
export function otherPromptOf(body: JsonObject): Part[] {
  const { prompt, query, documents, requests, input_file_id } = body;
  const batch = Array.isArray(requests)
    ? `A batch of ${requests.length}`
    : input_file_id && `A batch from ${input_file_id}`;
  // An object there names a stored prompt.
  const words = asObject(prompt) === prompt ? undefined : prompt;
  return [...said(words, query, documents, batch), ...filesIn(body)];
}

function verdictOf({ flagged, categories, index, relevance_score, score }: JsonObject): string {
  if (flagged === undefined && !categories) return `Document ${index}: ${relevance_score ?? score}`;
  const found = Object.entries(asObject(categories)).flatMap(([name, isFound]) => (isFound ? name : []));
  return flagged || found.length > 0 ? `Flagged: ${found.join(", ")}` : "Not flagged";
}

function standingOf({ id, filename, status, processing_status, deleted, type }: JsonObject): string {
  const isDeleted = deleted || asString(type)?.endsWith("_deleted");
  return [id, filename, isDeleted ? "deleted" : (status ?? processing_status)].filter(Boolean).join(", ");
}

/** Empty if the body is none of those known. */
export function otherAnswerOf(body: JsonObject): Part[] {
  const data = asObjects(body.data);
  const lines = (items: JsonObject[], line: (item: JsonObject) => string): Part[] =>
    said(
      items.slice(0, MAX_LINES).map(line).join("\n"),
      items.length > MAX_LINES && `and ${items.length - MAX_LINES} more`,
    );
  if (data.some(({ b64_json, url }) => b64_json ?? url)) {
    const images = data.flatMap(({ b64_json, url, revised_prompt }) => [
      ...shown(b64_json ?? url),
      ...said(revised_prompt),
    ]);
    return [...said(data.length === 1 ? "1 image" : `${data.length} images`), ...images];
  }
  if (Array.isArray(body.results) || data[0]?.relevance_score !== undefined)
    return lines(asObjects(body.results ?? data), verdictOf);
  if (body.has_more !== undefined) return data.length > 0 ? lines(data, standingOf) : said("An empty list");
  if (typeof body.text === "string") return said(body.text);
  return body.id && !body.data ? said(standingOf(body)) : filesIn(body);
}

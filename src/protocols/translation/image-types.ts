// Clients take an image's type from its file name, and Claude rejects one whose bytes say otherwise.
import { Buffer } from "node:buffer";
import { asObject, asString, isObject, type JsonObject, mapKeepingIdentity } from "../../lib/json.ts";
import type { Note } from "../adapter.ts";

/** How each kind of file begins, in hexadecimal. */
const SIGNATURES: [start: RegExp, type: string][] = [
  [/^ffd8ff/, "image/jpeg"],
  [/^89504e470d0a1a0a/, "image/png"],
  [/^474946383[79]61/, "image/gif"],
  [/^52494646.{8}57454250/, "image/webp"],
];
const SIGNATURE_CHARS = 16;
const DATA_URI = /^data:([^;,]{0,128})(?:;[^;,]{1,128}){0,4}?;base64,/;

/** Corrects the labels of the images in a chat or Messages request. What is right keeps its identity. */
export function withTrueImageTypes<Request extends JsonObject>(request: Request, note: Note): Request {
  const correction = (label: unknown, base64: string): string | undefined => {
    const start = Buffer.from(base64.slice(0, SIGNATURE_CHARS), "base64").toString("hex");
    const type = SIGNATURES.find(([signature]) => signature.test(start))?.[1];
    if (!type || type === label) return undefined;
    note(`relabelled an image as ${type}, which its bytes are`);
    return type;
  };
  const fit = (item: unknown): unknown => {
    if (!isObject(item)) return item;
    if (item.type === "image") {
      const source = asObject(item.source);
      const media_type = correction(source.media_type, asString(source.data) ?? "");
      return media_type ? { ...item, source: { ...source, media_type } } : item;
    }
    if (item.type === "image_url") {
      const url = asString(asObject(item.image_url).url ?? item.image_url) ?? "";
      const [prefix, label] = DATA_URI.exec(url) ?? [];
      const data = prefix ? url.slice(prefix.length) : "";
      const type = correction(label, data);
      return type ? { ...item, image_url: { ...asObject(item.image_url), url: `data:${type};base64,${data}` } } : item;
    }
    const content = Array.isArray(item.content) ? mapKeepingIdentity(item.content, fit) : item.content;
    return content === item.content ? item : { ...item, content };
  };
  const messages = Array.isArray(request.messages) ? mapKeepingIdentity(request.messages, fit) : request.messages;
  return messages === request.messages ? request : { ...request, messages };
}

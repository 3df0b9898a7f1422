// How a file that was uploaded or downloaded stands in a record.

import { Buffer } from "node:buffer";
import { MEGABYTE } from "../lib/bytes.ts";
import { type JsonObject, own } from "../lib/json.ts";

const MAX_KEPT_FILE_BYTES = 8 * MEGABYTE;
/** Media is stored as it is. Any other file may be text with a secret in it, and so is never kept. */
const KEPT_TYPES = /^(audio\/|video\/|image\/(?!svg)|application\/pdf)/;
const UNKNOWN_TYPE = "application/octet-stream";
const TYPE_OF_EXTENSION: Record<string, string> = {
  ...Object.fromEntries(["wav", "flac", "ogg", "opus", "aac", "webm"].map((name) => [name, `audio/${name}`])),
  ...Object.fromEntries(["png", "jpeg", "webp", "gif"].map((name) => [name, `image/${name}`])),
  ...{ mp3: "audio/mpeg", mpga: "audio/mpeg", m4a: "audio/mp4", mp4: "video/mp4" },
  ...{ jpg: "image/jpeg", pdf: "application/pdf" },
};

/** The SDKs send most files with no type of their own, so the name has to tell. */
export function typeOfFile(declared: string | null | undefined, filename = ""): string {
  const type = declared?.split(";")[0]?.trim().toLowerCase() || UNKNOWN_TYPE;
  const extension = filename.slice(filename.lastIndexOf(".") + 1).toLowerCase();
  return (type === UNKNOWN_TYPE && own(TYPE_OF_EXTENSION, extension)) || type;
}

/** A file's type and size and, given its bytes, those too, in the form in which a record takes them for media. */
export function describeFile(type: string, size: number, pieces?: Uint8Array[]): JsonObject {
  const description = { media_type: type, bytes: size };
  if (!pieces || size === 0 || !KEPT_TYPES.test(type)) return description;
  return { ...description, type: "base64", data: Buffer.concat(pieces).toString("base64") };
}

/** Follows a file as it passes, and has its bytes for as long as they may be kept. */
export class KeptFile {
  readonly #type: string;
  #pieces: Uint8Array[] | undefined;
  #size = 0;

  constructor(type: string) {
    this.#type = type;
    if (KEPT_TYPES.test(type)) this.#pieces = [];
  }

  add(bytes: Uint8Array): void {
    this.#size += bytes.length;
    if (this.#size > MAX_KEPT_FILE_BYTES) this.#pieces = undefined;
    this.#pieces?.push(bytes.slice());
  }

  described(): JsonObject {
    return describeFile(this.#type, this.#size, this.#pieces);
  }
}

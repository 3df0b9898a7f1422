import type { LoggingConfig } from "../../config/logging.ts";
import { type Env, stubOf } from "../../lib/bindings.ts";
import { bodyOf } from "../../lib/bytes.ts";
import { bytesOfMedia, MEDIA_ID, type Media, sizeOfMedia } from "../../records/media.ts";
import { mediaPrefix } from "./layout.ts";

export const ARCHIVIST_NAME = "archivist";

/** The part of the archivist that keeps a sweep from deleting a file that has just come into use again. */
export interface MediaGuard {
  keepMedia(key: string): void;
}

/** Stores a file unless it is there, and marks it as used by a call of `date`. The mark is what keeps it. */
export async function storeMedia(env: Env, logging: LoggingConfig, media: Media, date: string): Promise<void> {
  const key = mediaPrefix(logging) + media.id;
  const stored = await env.LOGS.head(key);
  if (stored && lastUsed(stored) >= date) return;
  if (stored) await stubOf<MediaGuard>(env.ARCHIVIST, ARCHIVIST_NAME).keepMedia(key);
  await env.LOGS.put(key, bodyOf(bytesOfMedia(media.base64), sizeOfMedia(media.base64)), {
    httpMetadata: { contentType: media.type },
    customMetadata: { lastUsed: date },
  });
}

/** Whether `object` is a media file that no call since `keptDate` has used. */
export function isUnusedMedia(object: R2Object, logging: LoggingConfig, keptDate: string): boolean {
  const isOurs = MEDIA_ID.test(object.key.slice(mediaPrefix(logging).length)) && lastUsed(object) !== "";
  return isOurs && lastUsed(object) < keptDate;
}

function lastUsed(object: R2Object): string {
  return object.customMetadata?.lastUsed ?? "";
}

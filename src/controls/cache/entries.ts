// Answers are cached as the caller got them, unredacted. So each is encrypted with a key made from its request:
// only someone who can repeat that request can read it, and the bucket holds no readable text.

import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv, createHash, randomBytes } from "node:crypto";
import type { LoggingConfig } from "../../config/logging.ts";
import { parseJson } from "../../lib/json.ts";
import { cachePrefix } from "../../log/archive/layout.ts";
import { expiringAt, hasExpired } from "../../log/archive/retention.ts";
import { ownedBy } from "../../log/erasure/controls.ts";
import type { Owner } from "../../log/erasure/selection.ts";
import type { Cost, Usage } from "../../records/types.ts";

const CIPHER = "aes-256-gcm";
const IV_BYTES = 12;
const TAG_BYTES = 16;

export interface CacheEntry {
  v: 1;
  /** The call that got this answer, its target as `provider/model`, and what it used. */
  requestId: string;
  target: string;
  usage: Usage | null;
  cost: Cost | null;
  /** The body or the events, as they were sent. */
  text: string;
  /** The answer in the hub format, and in the caller's. */
  hub: object;
  body: unknown;
}

export interface CacheSlot {
  key: string;
  secret: Uint8Array;
}

/** `identity` is everything that could change the answer or must keep two callers apart. */
export function slotFor(logging: LoggingConfig, identity: string[]): CacheSlot {
  const digest = identity
    .reduce((hash, part) => hash.update(`${part.length}:`).update(part), createHash("sha512"))
    .digest();
  return { key: cachePrefix(logging) + digest.subarray(32).toString("hex"), secret: digest.subarray(0, 32) };
}

export async function readEntry(
  bucket: R2Bucket,
  { key, secret }: CacheSlot,
  ttlMs: number,
): Promise<CacheEntry | undefined> {
  const object = await bucket.get(key);
  if (!object) return undefined;
  const sealed = Buffer.from(await object.arrayBuffer());
  // The time to live may have been shortened since the entry was written.
  if (hasExpired(object, Date.now()) || object.uploaded.getTime() + ttlMs <= Date.now()) return undefined;
  const decipher = createDecipheriv(CIPHER, secret, sealed.subarray(0, IV_BYTES)).setAuthTag(
    sealed.subarray(-TAG_BYTES),
  );
  const plain = Buffer.concat([decipher.update(sealed.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]);
  return parseJson(plain.toString()) as CacheEntry;
}

export async function writeEntry(
  bucket: R2Bucket,
  { key, secret }: CacheSlot,
  entry: CacheEntry,
  owner: Owner,
  ttlMs: number,
): Promise<void> {
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv(CIPHER, secret, iv);
  const sealed = Buffer.concat([iv, cipher.update(JSON.stringify(entry), "utf8"), cipher.final(), cipher.getAuthTag()]);
  const customMetadata = { ...expiringAt(Date.now() + ttlMs), ...ownedBy(entry.requestId, owner) };
  await bucket.put(key, sealed, { customMetadata });
}

// Answers are cached as the caller got them, unredacted. So each is encrypted with a key made from its request:
// only someone who can repeat that request can read it, and the bucket holds no readable text.

import { createHash } from "node:crypto";
import type { LoggingConfig } from "../../config/logging.ts";
import { parseJson } from "../../lib/json.ts";
import { seal, unseal } from "../../lib/seal.ts";
import { cachePrefix } from "../../log/archive/layout.ts";
import { expiringAt, hasExpired } from "../../log/archive/retention.ts";
import { ownedBy } from "../../log/erasure/controls.ts";
import type { Owner } from "../../log/erasure/selection.ts";
import type { Cost, Usage } from "../../records/types.ts";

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
  const sealed = await object.arrayBuffer();
  // The time to live may have been shortened since the entry was written.
  if (hasExpired(object, Date.now()) || object.uploaded.getTime() + ttlMs <= Date.now()) return undefined;
  return parseJson(unseal(sealed, secret)) as CacheEntry;
}

export async function writeEntry(
  bucket: R2Bucket,
  { key, secret }: CacheSlot,
  entry: CacheEntry,
  owner: Owner,
  ttlMs: number,
): Promise<void> {
  const sealed = seal(JSON.stringify(entry), secret);
  const customMetadata = { ...expiringAt(Date.now() + ttlMs), ...ownedBy(entry.requestId, owner) };
  await bucket.put(key, sealed, { customMetadata });
}

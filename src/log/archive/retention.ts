import { dateOfKey } from "./layout.ts";

export interface ExpiryPage {
  deleted: number;
  /** Where to go on from, if there is more to look at. */
  startAfter?: string;
}

/** Deletes one page of the objects in `folder`'s partitions before `keptDate`. Anything else there is left alone. */
export async function expirePage(
  bucket: R2Bucket,
  folder: string,
  keptDate: string,
  startAfter: string | undefined,
): Promise<ExpiryPage> {
  const page = await bucket.list({ prefix: `${folder}/date=`, startAfter });
  const keys = page.objects.map((object) => object.key);
  const expired = keys.filter((key) => (dateOfKey(folder, key) ?? keptDate) < keptDate);
  if (expired.length > 0) await bucket.delete(expired);

  const lastKey = keys.at(-1) ?? startAfter ?? `${folder}/date=`;
  const hasMore = page.truncated && lastKey < `${folder}/date=${keptDate}`;
  return { deleted: expired.length, startAfter: hasMore ? lastKey : undefined };
}

/** The metadata with which a control has the sweep delete its object at `time`. */
export function expiringAt(time: number): Record<string, string> {
  return { expiresAt: String(time) };
}

/** False for an object without that metadata. */
export function hasExpired(object: R2Object, now: number): boolean {
  return Number(object.customMetadata?.expiresAt) <= now;
}

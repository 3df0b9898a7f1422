import { Buffer } from "node:buffer";
import type { LoggingConfig } from "../../config/logging.ts";
import { GatewayError } from "../../lib/errors.ts";
import { MEDIA_TAG } from "../../records/media.ts";
import { mediaPrefix } from "./layout.ts";

/** The places where a protocol has bare base64, and a header that the record kept. Anywhere else a tag implies one. */
const BARE_FIELD = /[{,]"(?:data|result)":"$|;base64,$/;

/** Puts the stored files back in place of their tags, in the JSON text of a stored body. */
export async function restoreMedia(bucket: R2Bucket, logging: LoggingConfig, json: string): Promise<string> {
  const files = new Map<string, string>();
  for (const [, , id = ""] of json.matchAll(MEDIA_TAG)) {
    if (files.has(id)) continue;
    const object = await bucket.get(mediaPrefix(logging) + id);
    if (!object) throw new GatewayError(410, "media_expired", `The file ${id} in this call is no longer stored.`);
    files.set(id, Buffer.from(await object.arrayBuffer()).toString("base64"));
  }
  return json.replace(MEDIA_TAG, (_tag, type: string, id: string, at: number) => {
    const isBare = BARE_FIELD.test(json.slice(Math.max(0, at - 16), at));
    return `${isBare ? "" : `data:${type};base64,`}${files.get(id)}`;
  });
}

// Each kept call has one object in the bucket: its response, and the part of its input that earlier objects lack.
// That is exact, so it is sealed under a random secret, which only the stores of ids have.

import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { type JsonObject, parseJson } from "../../../lib/json.ts";
import { seal, unseal } from "../../../lib/seal.ts";
import type { KeptItem } from "./items.ts";

/** This many pieces of one level are written again as one of the next. */
const FAN = 8;

export interface Piece {
  object: string;
  secret: string;
  /** The number of input items in it and in the pieces before it. */
  end: number;
  level: number;
  bytes: number;
}

export interface Contents {
  v: 1;
  items: KeptItem[];
  response: JsonObject;
}

/**
 * Stores a call, and returns the pieces that make up its input, its own last. `base` holds the first of `items`. Pieces
 * merge as a counter's digits carry, so n turns are read in O(log n) objects, and each is written O(log n) times.
 */
export async function writePiece(
  bucket: R2Bucket,
  folder: string,
  base: Piece[],
  { items, response }: Omit<Contents, "v">,
): Promise<Piece[]> {
  const shared = [...base];
  let level = 0;
  for (; shared.at(1 - FAN)?.level === level; level++) shared.splice(1 - FAN);

  const secret = randomBytes(32);
  const object = folder + randomBytes(16).toString("hex");
  const contents: Contents = { v: 1, items: items.slice(shared.at(-1)?.end ?? 0), response };
  const sealed = seal(JSON.stringify(contents), secret);
  await bucket.put(object, sealed);
  return [...shared, { object, secret: secret.toString("base64"), end: items.length, level, bytes: sealed.length }];
}

/** Undefined once it has expired or been erased. */
export async function readPiece(bucket: R2Bucket, { object, secret }: Piece): Promise<Contents | undefined> {
  const stored = await bucket.get(object);
  if (!stored) return undefined;
  return parseJson(unseal(await stored.arrayBuffer(), Buffer.from(secret, "base64"))) as Contents;
}

// An upload has to be kept until a provider has taken it, to be sent again on a retry. What memory cannot hold goes to
// R2, under a key that only this call knows: whatever a killed Worker leaves behind is noise, until cron deletes it.

import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv, randomBytes, randomUUID } from "node:crypto";
import { MEGABYTE } from "../../lib/bytes.ts";
import { GatewayError, messageOf } from "../../lib/errors.ts";
import { cachePrefix } from "../../log/archive/layout.ts";
import { expiringAt } from "../../log/archive/retention.ts";
import { ownedBy } from "../../log/erasure/controls.ts";
import type { Call } from "../call.ts";
import { admit } from "../memory.ts";

const MAX_HELD_BYTES = 8 * MEGABYTE;
const PIECE_BYTES = 2 * MEGABYTE;
const CIPHER = "aes-256-gcm";

type Piece = Uint8Array | { key: string; iv: Uint8Array; tag: Uint8Array };

/** Where one call's files wait. */
export class Staging {
  readonly #call: Call;
  readonly #secret = randomBytes(32);
  readonly #keys: string[] = [];
  #held = 0;

  constructor(call: Call) {
    this.#call = call;
  }

  async keep(bytes: Uint8Array): Promise<Piece> {
    const call = this.#call;
    if (call.ending.failure) throw call.ending.failure.error;
    const isHeld = this.#held + bytes.length <= MAX_HELD_BYTES;
    admit(call, this.#held + bytes.length);
    if (!isHeld) return this.#stage(bytes).catch(unavailable);
    this.#held += bytes.length;
    call.hold(bytes.length);
    return bytes;
  }

  async fetch(piece: Piece): Promise<Uint8Array> {
    if (piece instanceof Uint8Array) return piece;
    const object = await this.#call.runtime.env.LOGS.get(piece.key).catch(unavailable);
    if (!object) unavailable(new Error("a part of it has been erased"));
    const decipher = createDecipheriv(CIPHER, this.#secret, piece.iv).setAuthTag(piece.tag);
    const bytes = decipher.update(await object.bytes());
    decipher.final();
    return bytes;
  }

  /** Makes room for other pieces in the place of this one. */
  letGo(piece: Piece): void {
    if (piece instanceof Uint8Array) this.#held -= piece.length;
  }

  async #stage(bytes: Uint8Array): Promise<Piece> {
    const { runtime, caller, input, deadline, id } = this.#call;
    const { LOGS } = runtime.env;
    if (this.#keys.length === 0) this.#call.atEnd(() => LOGS.delete(this.#keys).catch(() => undefined));
    const key = `${cachePrefix(runtime.config.logging)}upload-${randomUUID()}`;
    this.#keys.push(key);
    const iv = randomBytes(12);
    const cipher = createCipheriv(CIPHER, this.#secret, iv);
    const sealed = cipher.update(bytes);
    cipher.final();
    const customMetadata = { ...expiringAt(deadline), ...ownedBy(id, { key: caller.name, ...input.ids }) };
    await LOGS.put(key, sealed, { customMetadata });
    return { key, iv, tag: cipher.getAuthTag() };
  }
}

function unavailable(cause: unknown): never {
  throw new GatewayError(503, "staging_failed", `The upload could not be staged in R2: ${messageOf(cause)}`, { cause });
}

/** A file that is written once, and can then be read any number of times. */
export class StagedFile {
  size = 0;
  readonly #staging: Staging;
  readonly #pieces: Piece[] = [];
  #unkept: Uint8Array[] = [];
  #keptSize = 0;

  constructor(staging: Staging) {
    this.#staging = staging;
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.#unkept.push(bytes);
    this.size += bytes.length;
    if (this.size - this.#keptSize >= PIECE_BYTES) await this.flush();
  }

  async flush(): Promise<void> {
    if (this.size === this.#keptSize) return;
    const bytes = Buffer.concat(this.#unkept);
    this.#unkept = [];
    this.#keptSize = this.size;
    this.#pieces.push(await this.#staging.keep(bytes));
  }

  /** Its bytes, if they are all in memory. */
  get held(): Uint8Array[] | undefined {
    return this.#pieces.every((piece) => piece instanceof Uint8Array) ? this.#pieces : undefined;
  }

  async *read(): AsyncGenerator<Uint8Array> {
    for (const piece of this.#pieces) yield await this.#staging.fetch(piece);
  }

  /** Reads it for the last time, as `change` makes another of it. */
  async rewritten(change: (bytes: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>): Promise<StagedFile> {
    const file = new StagedFile(this.#staging);
    for await (const bytes of change(this.#drain())) await file.write(bytes);
    await file.flush();
    return file;
  }

  async *#drain(): AsyncGenerator<Uint8Array> {
    for (let piece = this.#pieces.shift(); piece; piece = this.#pieces.shift()) {
      this.#staging.letGo(piece);
      yield await this.#staging.fetch(piece);
    }
  }
}

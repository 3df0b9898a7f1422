// One gzip stream, written in pieces that each end on a byte boundary. It can be continued by another process from the
// end of any piece, and no reader takes it for whole before the trailer.
import { constants, deflateRawSync } from "node:zlib";
import type { Job } from "./job.ts";

const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);

/** The last piece has `totals`: those of all the pieces, itself included. */
export function gzipPiece(plain: Uint8Array, isFirst: boolean, totals?: Pick<Job, "crc" | "plainBytes">): Uint8Array {
  const parts: Uint8Array[] = [
    deflateRawSync(plain, { finishFlush: totals ? constants.Z_FINISH : constants.Z_SYNC_FLUSH }),
  ];
  if (isFirst) parts.unshift(HEADER);
  if (totals) {
    const trailer = new DataView(new ArrayBuffer(8));
    trailer.setUint32(0, totals.crc, true);
    trailer.setUint32(4, totals.plainBytes % 2 ** 32, true);
    parts.push(new Uint8Array(trailer.buffer));
  }
  return Buffer.concat(parts);
}

import { Buffer } from "node:buffer";

/** The low byte of each character of a text, and then three that may be anything. Bytes are read far faster than a string. */
export type LowBytes = DataView;

const PADDING = 3;
/** Copying a shorter text by hand is quicker than a call into the runtime. */
const SHORT_TEXT_CHARS = 96;
const shared = Buffer.alloc(256 * 1024);
const sharedView = new DataView(shared.buffer, shared.byteOffset, shared.length);

/** The result is good until the next call. */
export function lowBytesOf(text: string): LowBytes {
  if (text.length + PADDING > shared.length) {
    const own = Buffer.alloc(text.length + PADDING);
    own.write(text, "latin1");
    return new DataView(own.buffer, own.byteOffset, own.length);
  }
  if (text.length > SHORT_TEXT_CHARS) shared.write(text, "latin1");
  else for (let at = 0; at < text.length; at++) shared[at] = text.charCodeAt(at);
  return sharedView;
}

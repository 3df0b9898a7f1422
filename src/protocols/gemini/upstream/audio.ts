import { Buffer } from "node:buffer";

const RAW_PCM = /^audio\/(l16|pcm)\b/i;
const USUAL_RATE = 24_000;
const BYTES_PER_SAMPLE = 2;
const HEADER_BYTES = 44;

/** Joins base64 pieces of speech. Gemini's is raw 16-bit mono PCM, which a header makes a WAV file. */
export function joinAudio(pieces: string[], mediaType: string, format: unknown): string {
  const samples = Buffer.concat(pieces.map((piece) => Buffer.from(piece, "base64")));
  if (format !== "wav" || !RAW_PCM.test(mediaType)) return samples.toString("base64");
  const rate = Number(/rate=(\d{1,6})/.exec(mediaType)?.[1] ?? USUAL_RATE);
  return Buffer.concat([wavHeader(samples.length, rate), samples]).toString("base64");
}

function wavHeader(dataBytes: number, rate: number): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write("RIFF", 0);
  header.writeUInt32LE(HEADER_BYTES - 8 + dataBytes, 4);
  header.write("WAVEfmt ", 8);
  header.writeUInt32LE(16, 16); // The length of the format chunk.
  header.writeUInt16LE(1, 20); // Uncompressed.
  header.writeUInt16LE(1, 22); // Mono.
  header.writeUInt32LE(rate, 24);
  header.writeUInt32LE(rate * BYTES_PER_SAMPLE, 28);
  header.writeUInt16LE(BYTES_PER_SAMPLE, 32);
  header.writeUInt16LE(8 * BYTES_PER_SAMPLE, 34);
  header.write("data", 36);
  header.writeUInt32LE(dataBytes, 40);
  return header;
}

import { readFileSync } from "node:fs";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/** A file's text, however it was saved: without its byte-order mark, and with `\n` for every line break. */
export function readTextFile(path: string): { text: string; encoding: Encoding } {
  const bytes = readFileSync(path);
  const encoding = encodingOf(bytes);
  return { text: new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n"), encoding };
}

/** Windows PowerShell's `>` writes UTF-16. Without a byte-order mark, the first character's zero byte gives it away. */
function encodingOf([first, second]: Uint8Array): Encoding {
  if (first === 0xff || second === 0) return "utf-16le";
  return first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
}

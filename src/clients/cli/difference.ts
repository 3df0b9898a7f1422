import type { Excerpts } from "../../records/types.ts";
import { clip, dim, paint } from "./terminal.ts";

const COMMON_CHARS = 24;
const WIDTH = 62;

/** Both sides of a difference, each on one line. The texts are escaped already. */
export function sidesOf({ common, before, after }: Excerpts): { Before: string; After: string } {
  const characters = [...common];
  const lead = characters.length > COMMON_CHARS ? `…${characters.slice(-COMMON_CHARS).join("")}` : common;
  const side = (text: string | null, style: "red" | "green"): string =>
    text === null ? dim("(nothing)") : dim(lead) + paint(style, clip(text, WIDTH - [...lead].length));
  return { Before: side(before, "red"), After: side(after, "green") };
}

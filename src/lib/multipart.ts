// `multipart/form-data`, read as it arrives. The runtime's `formData()` would hold the whole of an upload, twice.

import { Buffer } from "node:buffer";
import { GatewayError } from "./errors.ts";

const MAX_HEAD_BYTES = 8192;
const HEAD_END = "\r\n\r\n";

export interface PartHead {
  name: string;
  /** Set if the part is a file. */
  filename: string | undefined;
  type: string | undefined;
  /** Its headers as they came, from the line break before them to the blank line after. */
  raw: Uint8Array;
}

function malformed(problem: string): GatewayError {
  return new GatewayError(400, "invalid_form", `The request body is not valid multipart/form-data: ${problem}.`);
}

/** Undefined if the content type is not that of a form. */
export function boundaryOf(contentType: string | null): string | undefined {
  if (!/^\s*multipart\/form-data/i.test(contentType ?? "")) return undefined;
  const [, quoted, bare] = /;\s*boundary=(?:"([^"]{1,200})"|([^\s;"]{1,200}))/i.exec(contentType as string) ?? [];
  const boundary = quoted ?? bare;
  if (!boundary) throw malformed("its Content-Type names no boundary. Leave that header to your HTTP client");
  return boundary;
}

function headOf(raw: Buffer): PartHead {
  const text = raw.toString();
  const header = (name: string): string | undefined => new RegExp(`\r\n${name}:(.*)`, "i").exec(text)?.[1]?.trim();
  const parameters = [
    ...(header("content-disposition") ?? "").matchAll(/;\s*([\w*]+)=(?:"((?:\\.|[^"\\])*)"|([^;]*))/g),
  ];
  const parameter = (name: string): string | undefined => {
    const found = parameters.filter(([, key]) => key?.toLowerCase() === name);
    // The provider might read the other of the two, and so be sent a field that nobody has checked.
    if (found.length > 1) throw malformed(`a part has two of "${name}"`);
    return found[0]?.[2] ?? found[0]?.[3];
  };
  const name = parameter("name");
  if (name === undefined) throw malformed("a part has no name");
  const filename = parameter("filename") ?? parameter("filename*");
  return { name, filename, type: header("content-type"), raw: Uint8Array.from(raw) };
}

/** Gives each part's head, and then its content in pieces. */
export async function* readParts(
  body: AsyncIterable<Uint8Array>,
  boundary: string,
): AsyncGenerator<PartHead | Uint8Array> {
  const delimiter = Buffer.from(`\r\n--${boundary}`);
  // The first delimiter has no line break of its own.
  let unread: Buffer = Buffer.from("\r\n");
  let place: "preamble" | "head" | "content" | "epilogue" = "preamble";
  for await (const bytes of body) {
    if (place !== "epilogue") unread = Buffer.concat([unread, bytes]);
    while (place !== "epilogue") {
      if (place === "head") {
        if (unread.toString("latin1", 0, 2) === "--") place = "epilogue";
        if (place === "epilogue") break;
        const end = unread.indexOf(HEAD_END);
        if ((end === -1 ? unread.length : end) > MAX_HEAD_BYTES) throw malformed("a part's headers are over 8 KB");
        if (end === -1) break;
        yield headOf(unread.subarray(0, end + HEAD_END.length));
        unread = unread.subarray(end + HEAD_END.length);
        place = "content";
      }
      const at = unread.indexOf(delimiter);
      // The last bytes may be the start of a delimiter.
      const end = at === -1 ? Math.max(0, unread.length - delimiter.length) : at;
      if (place === "content" && end > 0) yield unread.subarray(0, end);
      unread = unread.subarray(at === -1 ? end : at + delimiter.length);
      if (at === -1) break;
      place = "head";
    }
  }
  if (place !== "epilogue") throw malformed("it ends before its closing boundary");
}

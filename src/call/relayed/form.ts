// A form is read into the same shape as a JSON body, so that keys, guardrails and the record need know nothing of it.

import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import { MEGABYTE } from "../../lib/bytes.ts";
import { GatewayError } from "../../lib/errors.ts";
import { asObject, asText, type JsonObject } from "../../lib/json.ts";
import { type PartHead, readParts } from "../../lib/multipart.ts";
import { brokenOff } from "../../lib/request-body.ts";
import { describeFile, typeOfFile } from "../../records/files.ts";
import type { Call } from "../call.ts";
import { StagedFile, Staging } from "./staging.ts";

const MAX_FORM_BYTES = 512 * MEGABYTE;
const MAX_FIELD_BYTES = 4 * MEGABYTE;
const MAX_PARTS = 256;
const READ_BYTES = 256 * 1024;

interface FormFile {
  head: PartHead;
  content: StagedFile;
}

export interface Form {
  /** A repeated field is a list. A file stands as its name, type and size, and its place among `files`. */
  fields: JsonObject;
  files: FormFile[];
}

/** A body that can be sent again. */
export interface Upload {
  type: string;
  open(): ReadableStream<Uint8Array>;
}

function tooLarge(what: string): GatewayError {
  return new GatewayError(413, "request_too_large", `The form is past the limit of ${what}.`);
}

async function* bytesOf({ headers, body }: Request): AsyncGenerator<Uint8Array> {
  const limit = `${MAX_FORM_BYTES / MEGABYTE} MB`;
  if (Number(headers.get("content-length")) > MAX_FORM_BYTES) throw tooLarge(limit);
  const reader = body?.getReader({ mode: "byob" });
  for (let size = 0; reader; ) {
    const { value } = await reader.readAtLeast(READ_BYTES, new Uint8Array(READ_BYTES)).catch(brokenOff);
    if (!value?.length) return;
    size += value.length;
    if (size > MAX_FORM_BYTES) throw tooLarge(limit);
    yield value;
  }
}

export async function readForm(call: Call, boundary: string): Promise<Form> {
  const staging = new Staging(call);
  const parts: { head: PartHead; text: Uint8Array[]; content?: StagedFile }[] = [];
  let fieldBytes = 0;
  for await (const item of readParts(bytesOf(call.request), boundary)) {
    const part = parts.at(-1);
    if (!(item instanceof Uint8Array)) {
      await part?.content?.flush();
      if (parts.length === MAX_PARTS) throw tooLarge(`${MAX_PARTS} parts`);
      parts.push({ head: item, text: [], content: item.filename === undefined ? undefined : new StagedFile(staging) });
    } else if (part?.content) {
      await part.content.write(item);
    } else {
      fieldBytes += item.length;
      if (fieldBytes > MAX_FIELD_BYTES) throw tooLarge(`${MAX_FIELD_BYTES / MEGABYTE} MB outside its files`);
      part?.text.push(Uint8Array.from(item));
    }
  }
  await parts.at(-1)?.content?.flush();

  const files: FormFile[] = [];
  const values = new Map<string, unknown[]>();
  for (const { head, text, content } of parts) {
    const { name, filename, type } = head;
    const value = content
      ? { filename, ...describeFile(typeOfFile(type, filename), content.size), part: files.push({ head, content }) - 1 }
      : Buffer.concat(text).toString();
    values.set(name, [...(values.get(name) ?? []), value]);
  }
  const fields = Object.fromEntries([...values].map(([name, all]) => [name, all.length > 1 ? all : all[0]]));
  return { fields, files };
}

function fileAt({ files }: Form, value: unknown): FormFile | undefined {
  const { part } = asObject(value);
  return typeof part === "number" ? files[part] : undefined;
}

/** The form that `fields` now describe. Its length is known, since some providers take no other kind of upload. */
export function uploadOf(form: Form, fields: JsonObject): Upload {
  const boundary = `waybill-${randomUUID()}`;
  const pieces = Object.entries(fields).flatMap(([name, values]) =>
    [values ?? []].flat().flatMap((value): (Uint8Array | StagedFile)[] => {
      const file = fileAt(form, value);
      if (file) return [Buffer.from(`--${boundary}`), file.head.raw, file.content, Buffer.from("\r\n")];
      const disposition = `Content-Disposition: form-data; name="${name.replace(/["\\\r\n]/g, encodeURIComponent)}"`;
      return [Buffer.from(`--${boundary}\r\n${disposition}\r\n\r\n${asText(value)}\r\n`)];
    }),
  );
  pieces.push(Buffer.from(`--${boundary}--\r\n`));
  const size = pieces.reduce((sum, piece) => sum + (piece instanceof StagedFile ? piece.size : piece.length), 0);

  const open = (): ReadableStream<Uint8Array> => {
    const { readable, writable } = new FixedLengthStream(size);
    const writer = writable.getWriter();
    const write = async (): Promise<void> => {
      for (const piece of pieces) {
        for await (const bytes of piece instanceof StagedFile ? piece.read() : [piece]) await writer.write(bytes);
      }
      await writer.close();
    };
    // The fetch reports why.
    write().catch((error) => writer.abort(error).catch(() => undefined));
    return readable;
  };
  return { type: `multipart/form-data; boundary=${boundary}`, open };
}

/** `fields` with the bytes of each file that a record may keep. */
export function withKeptFiles(form: Form, fields: JsonObject): JsonObject {
  const kept = (value: unknown): unknown => {
    const content = fileAt(form, value)?.content;
    if (!content) return Array.isArray(value) ? value.map(kept) : value;
    const { filename, media_type } = asObject(value);
    return { filename, ...describeFile(String(media_type), content.size, content.held) };
  };
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, kept(value)]));
}

// The streams of the relayed routes, each summed up as its whole answer.

import { Buffer } from "node:buffer";
import { asNumber, asObject, asObjects, asString, type JsonObject } from "../../lib/json.ts";
import { KeptFile } from "../../records/files.ts";
import { MAX_ASSEMBLED_CHARS } from "../openai-chat/inbound/assembler.ts";
import type { EventAssembler } from "./route.ts";

const MAX_CHOICES = 1024;
const MAX_IMAGES = 10;

function extended(text: unknown, more: unknown): string {
  const known = asString(text) ?? "";
  return known.length < MAX_ASSEMBLED_CHARS ? known + (asString(more) ?? "") : known;
}

export function assembleCompletion(request: JsonObject): EventAssembler {
  const choices = new Map<number, JsonObject>();
  let head: JsonObject = {};
  return {
    add({ choices: pieces, usage, ...rest }) {
      head = { ...head, ...rest, usage: usage ?? head.usage };
      for (const piece of asObjects(pieces)) {
        const index = asNumber(piece.index) ?? 0;
        const known = choices.get(index);
        if (!known && choices.size >= MAX_CHOICES) continue;
        const finish_reason = piece.finish_reason ?? known?.finish_reason ?? null;
        choices.set(index, { index, text: extended(known?.text, piece.text), finish_reason });
      }
      const isUsageAlone = usage && asObjects(pieces).length === 0;
      return isUsageAlone && !asObject(request.stream_options).include_usage ? "withheld" : undefined;
    },
    body: () => ({ ...head, choices: [...choices.values()] }),
  };
}

export function assembleTranscript(): EventAssembler {
  let answer: JsonObject = { text: "" };
  return {
    add({ type, ...event }) {
      const isDone = String(type).endsWith(".done");
      if (isDone) answer = { ...answer, ...event };
      else answer.text = extended(answer.text, event.delta ?? event.text);
      return isDone ? "closing" : undefined;
    },
    body: () => answer,
  };
}

export function assembleSpeech({ response_format }: JsonObject): EventAssembler {
  const format = asString(response_format) ?? "mp3";
  const audio = new KeptFile(`audio/${format === "mp3" ? "mpeg" : format}`);
  let usage: unknown;
  return {
    add(event) {
      audio.add(Buffer.from(asString(event.audio) ?? "", "base64"));
      usage = event.usage ?? usage;
      return event.type === "speech.audio.done" ? "closing" : undefined;
    },
    body: () => ({ file: audio.described(), usage }),
  };
}

/** The drafts that come before each image are left out. */
export function assembleImages(): EventAssembler {
  const data: JsonObject[] = [];
  let rest: JsonObject = {};
  return {
    add({ type, b64_json, ...event }) {
      if (!String(type).endsWith(".completed")) return undefined;
      if (data.length < MAX_IMAGES) data.push({ b64_json });
      rest = event;
      return "closing";
    },
    body: () => ({ ...rest, data }),
  };
}

export function assembleResponse(): EventAssembler {
  let latest: JsonObject = {};
  return {
    add({ type, response }) {
      latest = asObject(response ?? latest);
      return /^response\.(completed|incomplete|failed|cancelled)$/.test(String(type)) ? "closing" : undefined;
    },
    body: () => latest,
  };
}

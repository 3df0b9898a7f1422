import { MEGABYTE, readUpTo } from "../lib/bytes.ts";
import { GatewayError } from "../lib/errors.ts";
import { isObject, type JsonObject, tryParseJson } from "../lib/json.ts";
import { unreadableAnswer } from "../protocols/provider-error.ts";
import type { Target } from "./routing/router.ts";

const MAX_JOINED_BYTES = 32 * MEGABYTE;

/**
 * Sends an embeddings request that is too long for its provider as several, one after another, and answers as if it had
 * been one. The first refusal stands for them all. Undefined if one request will do.
 */
export function sendInBatches(
  { adapter, provider }: Target,
  body: JsonObject,
  url: string,
  init: RequestInit,
): Promise<Response> | undefined {
  const batching = adapter.embeddings?.batching;
  const batches = batching?.split(body) ?? [];
  if (!batching || batches.length <= 1) return undefined;
  return sendEach(batches, (batch) => provider.fetch(url, { ...init, body: JSON.stringify(batch) }), batching.join);
}

async function sendEach(
  batches: JsonObject[],
  send: (batch: JsonObject) => Promise<Response>,
  join: (answers: JsonObject[]) => JsonObject,
): Promise<Response> {
  const answers: JsonObject[] = [];
  let room = MAX_JOINED_BYTES;
  for (const batch of batches) {
    const response = await send(batch);
    if (!response.ok || !response.body) return response;
    const bytes = await readUpTo(response.body, room);
    if (!bytes) {
      const message = `The embeddings are larger than the limit of ${MAX_JOINED_BYTES / MEGABYTE} MB. Send fewer texts.`;
      throw new GatewayError(502, "response_too_large", message);
    }
    room -= bytes.length;
    const text = new TextDecoder().decode(bytes);
    const answer = tryParseJson(text);
    if (!isObject(answer)) throw unreadableAnswer("an answer that is not a JSON object", text);
    if (answer.error) return Response.json(answer);
    answers.push(answer);
  }
  return Response.json(join(answers));
}

import { toGatewayError } from "../../lib/errors.ts";
import { unlessAborted } from "../../lib/time.ts";
import type { RelayedRoute } from "../../protocols/relayed/route.ts";
import { KeptFile, typeOfFile } from "../../records/files.ts";
import type { Call } from "../call.ts";
import type { Connection } from "../connection.ts";
import type { Recorder } from "../recording/recorder.ts";
import { fileResponse } from "../responses.ts";
import { checkAnswer } from "../stages/run-hooks.ts";
import type { Answer, Try } from "../state.ts";
import { BatchBill } from "../stored/batch-bill.ts";
import { endTry } from "../tries.ts";
import { relayedAnswer } from "./answer.ts";

export interface FileReply {
  kind: "file";
  attempt: Try;
  connection: Connection;
  /** Read before the caller is answered, so that a provider which sends nothing can still be retried. */
  first: Uint8Array | undefined;
}

/** Answers at once, and passes the file on as fast as the caller reads it. One that breaks off breaks the connection. */
export async function relayFile(call: Call, reply: FileReply, recorder: Recorder): Promise<Response> {
  recorder.progress();
  await recorder.acknowledged();
  const headers = reply.attempt.headers as Headers;
  const length = headers.has("content-encoding") ? 0 : Number(headers.get("content-length"));
  const { readable, writable } = length > 0 ? new FixedLengthStream(length) : new IdentityTransformStream();
  const response = fileResponse(call, readable, headers);
  call.background.waitUntil(pump(call, reply, writable.getWriter(), recorder));
  return response;
}

async function pump(
  call: Call,
  { attempt, connection, first }: FileReply,
  writer: WritableStreamDefaultWriter<Uint8Array>,
  recorder: Recorder,
): Promise<void> {
  const { timeline } = call;
  const route = call.endpoint.relayed as RelayedRoute;
  const file = new KeptFile(typeOfFile(attempt.headers?.get("content-type")));
  const { resultsOf } = call.subject;
  const bill = resultsOf && !resultsOf.data.isCharged ? new BatchBill(call, resultsOf) : undefined;
  const firstTokenAt = Date.now();
  const noteAnswer = (): Answer =>
    call.answered({ ...relayedAnswer(call, route, { file: file.described() }), firstTokenAt });
  const send = (bytes: Uint8Array): Promise<void> =>
    unlessAborted(
      connection.signal,
      writer.write(bytes).catch(() => call.hangUp()),
    );
  // A caller who has the last byte has the whole file, so that byte waits for the hook and the record.
  let last = new Uint8Array();
  try {
    for (let bytes = first; bytes; bytes = await connection.read()) {
      if (bytes.length === 0) continue;
      file.add(bytes);
      bill?.add(bytes);
      const piece = new Uint8Array(last.length + bytes.length - 1);
      piece.set(last);
      piece.set(bytes.subarray(0, -1), last.length);
      last = bytes.slice(-1);
      if (piece.length > 0) await send(piece);
    }
    connection.close();
    endTry(call, attempt);
    timeline.end("provider_execution");
    const answer = await timeline.run("response_mapping", noteAnswer);
    await timeline.run("response_standardization", async () => Object.assign(answer, await bill?.settle()));
    await checkAnswer(call, answer);
    await recorder.finish();
  } catch (thrown) {
    const error = toGatewayError(thrown);
    connection.close();
    if (attempt.record.endTime === null) endTry(call, attempt, error);
    if (!call.ending.answer) noteAnswer();
    call.fail(error);
    await recorder.finish();
    return writer.abort(error).catch(() => undefined);
  }
  await Promise.allSettled([writer.write(last), writer.close()]);
}

// One call, seen as a turn of its conversation.
import { parseJson } from "../../lib/json.ts";
import { findRecord, findSummary } from "../../log/queries/find-record.ts";
import { wholeEntriesOf } from "../../log/queries/transcript.ts";
import { contextOf } from "../../records/conversations/context.ts";
import type { CallRecord } from "../../records/types.ts";
import type { AppContext } from "../context.ts";
import { notFound } from "../errors.ts";

export async function contextRoute(c: AppContext, id: string): Promise<Response> {
  const record = (await findRecord(c.var.runtime.journal, id)) ?? notFound("request", id);
  return Response.json(contextOf(parseJson(record) as CallRecord));
}

export async function transcriptRoute(c: AppContext, id: string): Promise<Response> {
  const { journal } = c.var.runtime;
  const call = (await findSummary(journal, id)) ?? notFound("request", id);
  return Response.json({ requestId: id, entries: await wholeEntriesOf(journal, call) });
}

import type { CallRecord } from "../../../records/types.ts";
import { recordPath } from "../lib/api.ts";
import { type Resource, useResource } from "../lib/hooks.ts";

/** A call's record, followed until the call has ended. */
export function useRecord(id: string): Resource<CallRecord> {
  return useResource<CallRecord>(recordPath(id), (record) => (record && !record.outcome ? 1000 : undefined));
}

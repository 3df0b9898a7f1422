import { fileIdsIn } from "../../controls/ids/file-ids.ts";
import { Ids } from "../../controls/ids/ids.ts";
import type { Target } from "../../providers/routing/router.ts";
import type { Call } from "../call.ts";

/** Refuses a request that names another key's file. Returns the providers that hold the files which it names. */
export async function checkFiles(call: Call): Promise<string[]> {
  const named = call.parentId || call.replay ? [] : fileIdsIn(call.body);
  if (named.length === 0) return [];
  const files = await new Ids(call.runtime.env).findOwn(call.caller.name, "file", named, "file_id");
  return files.map(({ provider }) => provider);
}

/** The targets at the providers that hold what a request names. If there are none, all: two names may be one account. */
export function atHolders(targets: Target[], holders: string[]): Target[] {
  const holding = targets.filter(({ provider }) => holders.includes(provider.name));
  return holding.length > 0 ? holding : targets;
}

// Notes whose a response is, and keeps what a later call needs to go on from it.

import { createHash } from "node:crypto";
import type { Config } from "../../../config/schema.ts";
import type { Env } from "../../../lib/bindings.ts";
import { asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import { DAY_MS, dateOf, floorTo } from "../../../lib/time.ts";
import { dayPrefix, stateFolder } from "../../../log/archive/layout.ts";
import type { Owner } from "../../../log/erasure/selection.ts";
import type { IdKind, NewId } from "../entry.ts";
import { Ids } from "../ids.ts";
import { isModelsItem, type KeptItem, responseNamedBy } from "./items.ts";
import { type Kept, keptOf, type ResponseData, type ResponseEntry } from "./kept.ts";
import { writePiece } from "./pieces.ts";

/** Three times as long as OpenAI says that it keeps a response. */
const NATIVE_ID_MS = 90 * DAY_MS;
/** A shorter input costs less to store again than to find. */
const LEAST_SHARED_CHARS = 4096;
/** How many turns back an earlier input is looked for. */
const TURNS_SOUGHT = 3;

export interface Made {
  /** With the session and user as digests. */
  owner: Owner;
  requestId: string;
  createdAt: number;
  provider: string;
  response: JsonObject & { id: string };
  data: Pick<ResponseData, "isNative" | "isHeld">;
}

export interface Conversation {
  /** The whole input. Undefined if only the provider has it. */
  items: KeptItem[] | undefined;
  /** The response whose input and output it begins with. */
  previous: ResponseEntry | undefined;
}

/** Without `conversation`, only whose the ids are is noted. That is also done if the bucket fails, before this throws. */
export async function keep(env: Env, config: Config, made: Made, conversation?: Conversation): Promise<void> {
  const ids = new Ids(env);
  let stored: Stored | undefined;
  try {
    stored = conversation && (await store(env, config, made, conversation));
  } finally {
    if (stored || made.data.isNative) await ids.note(...entriesOf(made, stored));
  }
}

interface Stored {
  kept: Kept;
  /** The name under which a call that sends this input again finds it. */
  historyId: string | undefined;
}

async function store(env: Env, config: Config, made: Made, { items, previous }: Conversation): Promise<Stored> {
  const { owner, response } = made;
  const days = Math.min(config.state.retentionDays, config.logging.fileManagement.retentionDays.requests || Infinity);
  const lastDay = floorTo(Date.now(), DAY_MS) + days * DAY_MS;
  const expiresAt = lastDay + DAY_MS;

  const names = items && !previous ? historyIdsOf(owner, items) : [];
  const earlier = previous ? [previous] : await new Ids(env).findAll<ResponseData>("history", names.slice(0, -1));
  // Only what expires and is erased together shares pieces.
  const [base = []] = earlier
    .filter(({ sessionId, userId }) => sessionId === owner.sessionId && userId === owner.userId)
    .flatMap((entry) => keptOf(entry) ?? [])
    .filter((kept) => kept.expiresAt === expiresAt)
    .map(({ pieces }) => pieces)
    .sort((a, b) => (b.at(-1)?.end ?? 0) - (a.at(-1)?.end ?? 0));

  const folder = dayPrefix(stateFolder(config.logging), dateOf(lastDay));
  const pieces = await writePiece(env.LOGS, folder, base, { items: items ?? [], response });
  return { kept: { pieces, isWhole: items !== undefined, expiresAt }, historyId: names.at(-1) };
}

/** Names for the input as it stood before each of the model's last turns, and then for all of it. */
function historyIdsOf(owner: Owner, items: KeptItem[]): string[] {
  const hash = createHash("sha256").update(JSON.stringify([owner.key, owner.sessionId, owner.userId]));
  const names: string[] = [];
  let chars = 0;
  let wasModels = false;
  for (const { item } of items) {
    const isModels = isModelsItem(item);
    if (isModels && !wasModels && chars >= LEAST_SHARED_CHARS) names.push(hash.copy().digest("base64url"));
    wasModels = isModels;
    const text = JSON.stringify(item);
    chars += text.length;
    hash.update(text);
  }
  return chars < LEAST_SHARED_CHARS ? [] : [...names.slice(-TURNS_SOUGHT), hash.digest("base64url")];
}

function entriesOf({ owner, response, data, ...made }: Made, stored: Stored | undefined): NewId<ResponseData>[] {
  const { kept, historyId } = stored ?? {};
  const entry = (kind: IdKind, id: string, data: ResponseData): NewId<ResponseData> => {
    const expiresAt = Math.max(kept?.expiresAt ?? 0, data.isNative ? made.createdAt + NATIVE_ID_MS : 0);
    return { ...owner, ...made, kind, id, data, expiresAt, dueAt: null };
  };
  const itemIds = asObjects(response.output).flatMap((item) => asString(item.id) || []);
  return [
    entry("response", response.id, { ...data, kept }),
    ...itemIds
      .filter((id) => responseNamedBy(id) !== response.id)
      .map((id) => entry("item", id, { ...data, responseId: response.id })),
    ...(historyId ? [entry("history", historyId, { kept })] : []),
  ];
}

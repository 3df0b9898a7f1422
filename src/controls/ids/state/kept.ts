// What the entry of a response says, and the response itself where the gateway keeps it.

import type { Config } from "../../../config/schema.ts";
import type { Env } from "../../../lib/bindings.ts";
import type { JsonObject } from "../../../lib/json.ts";
import type { IdEntry } from "../entry.ts";
import { Ids } from "../ids.ts";
import { type Piece, readPiece } from "./pieces.ts";

export interface Kept {
  /** The last is the call's own. */
  pieces: Piece[];
  /** False if the call went on from something that only its provider has. */
  isWhole: boolean;
  expiresAt: number;
}

/** The `data` of a response's, an item's or a history's entry. */
export interface ResponseData {
  /** Whether the id is a provider's own, and that provider did not say `store: false`. */
  isNative?: boolean;
  /** Whether it said `store: true`. */
  isHeld?: boolean;
  /** Of an item. */
  responseId?: string;
  kept?: Kept;
}

export type ResponseEntry = IdEntry<ResponseData>;

/** The setting by which this gateway keeps no state, if there is one. */
export function settingAgainstState({ state, logging }: Config): string | undefined {
  if (!logging.enabled) return "logging.enabled is false";
  if (!logging.contentFiltering.storeBodies) return "logging.contentFiltering.storeBodies is false";
  return state.retentionDays === 0 ? "state.retentionDays is 0" : undefined;
}

export function keptOf(entry: ResponseEntry | undefined): Kept | undefined {
  const kept = entry?.data.kept;
  return kept && kept.expiresAt > Date.now() ? kept : undefined;
}

/** The response as its caller got it, if the gateway has it. */
export async function keptResponse(env: Env, entry: ResponseEntry): Promise<JsonObject | undefined> {
  const own = keptOf(entry)?.pieces.at(-1);
  return own && (await readPiece(env.LOGS, own))?.response;
}

/** Deletes the gateway's copy. An id that a provider may still know stays its key's. */
export async function dropResponse(env: Env, entry: ResponseEntry): Promise<void> {
  const own = entry.data.kept?.pieces.at(-1);
  if (own) await env.LOGS.delete(own.object);
  const ids = new Ids(env);
  if (entry.data.isNative)
    await ids.change<ResponseData>(entry, ({ data }) => ({ data: { ...data, kept: undefined } }));
  else await ids.forget(entry);
}

// Finds what a request's `previous_response_id` and item references stand for.

import type { Env } from "../../../lib/bindings.ts";
import { MEGABYTE } from "../../../lib/bytes.ts";
import { GatewayError } from "../../../lib/errors.ts";
import { asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import { Ids, noSuchId } from "../ids.ts";
import { isBareReasoning, itemsOf, type KeptItem, referenceOf, responseNamedBy } from "./items.ts";
import { keptOf, type ResponseData, type ResponseEntry } from "./kept.ts";
import { type Contents, type Piece, readPiece } from "./pieces.ts";

/** As much as a request may have. */
const MAX_RECALLED_BYTES = 24 * MEGABYTE;
/** Besides one conversation, a request's references may lead to this many other responses. */
const MAX_OTHER_RESPONSES = 200;

export interface Recalled {
  /** The whole input: what `previous` stands for, and then the caller's items with their references resolved. */
  items: (KeptItem & { reference?: JsonObject })[];
  /** Set if `previous_response_id` was resolved, which gave the first `length` items. */
  previous?: { entry: ResponseEntry; length: number };
  /** The providers that alone have something which the request names. */
  holders: string[];
  /** Those that have it as well as the gateway. */
  makers: string[];
}

/** One request's look-ups. It throws 404 for an id that is another key's, and leaves alone one that was never seen. */
export class Recall {
  readonly #bucket: R2Bucket;
  readonly #ids: Ids;
  readonly #key: string;
  readonly #makeRoom: (bytes: number) => void;
  readonly #read = new Map<string, Promise<Contents | undefined>>();
  readonly #known = new Map<string, KeptItem>();
  readonly #holders = new Set<string>();
  #bytes = 0;

  /** `makeRoom` is told of bytes before they are read, and may throw. */
  constructor(env: Env, key: string, makeRoom: (bytes: number) => void) {
    this.#bucket = env.LOGS;
    this.#ids = new Ids(env);
    this.#key = key;
    this.#makeRoom = makeRoom;
  }

  async of(body: JsonObject): Promise<Recalled> {
    const given = itemsOf(body.input);
    const bare = given.filter(isBareReasoning).map(({ id }) => id as string);
    const [previous, reasoning] = await Promise.all([
      this.#previous(asString(body.previous_response_id)),
      this.#ids.findOwn<ResponseData>(this.#key, "item", bare, "input"),
    ]);
    await this.#findItems(given.flatMap((item) => referenceOf(item) ?? []));

    const history = previous?.items ?? [];
    const resolved = this.#resolve(given);
    const makers = [...resolved.map(({ by, isHeld }) => (isHeld ? by : undefined)), ...reasoning.map(heldBy)];
    return {
      items: [...history, ...resolved],
      previous: previous && { entry: previous.entry, length: history.length },
      holders: [...this.#holders],
      makers: [...new Set(previous ? [heldBy(previous.entry)] : makers)].filter((name) => name !== undefined),
    };
  }

  async #previous(id: string | undefined): Promise<{ entry: ResponseEntry; items: KeptItem[] } | undefined> {
    const param = "previous_response_id";
    const [entry] = await this.#ids.findOwn<ResponseData>(this.#key, "response", id ? [id] : [], param);
    if (!entry) return undefined;
    const kept = keptOf(entry);
    const { items, isWhole } = await this.#load(entry, kept?.isWhole ? kept.pieces : []);
    if (isWhole) return { entry, items };
    if (!entry.data.isNative) throw noSuchId("response", entry.id, param);
    this.#holders.add(entry.provider);
    return undefined;
  }

  /** A client that refers to its whole history finds nearly all of it in the input of the last response that it names. */
  async #findItems(references: string[]): Promise<void> {
    const missing = (): string[] => [...new Set(references)].filter((id) => !this.#known.has(id));
    const [last] = await this.#responsesOf(missing().slice(-1));
    if (last) await this.#load(last, keptOf(last)?.pieces ?? []);

    const others = await this.#responsesOf(missing());
    const loadOwn = (entry: ResponseEntry): Promise<unknown> =>
      this.#load(entry, keptOf(entry)?.pieces.slice(-1) ?? []);
    const loaded = await Promise.all(others.slice(0, MAX_OTHER_RESPONSES).map(loadOwn));
    if (loaded.length === 0 || missing().length === 0) return;
    for (const { data, provider } of others) if (data.isNative) this.#holders.add(provider);
  }

  async #responsesOf(itemIds: string[]): Promise<ResponseEntry[]> {
    const unnamed = itemIds.filter((id) => !responseNamedBy(id));
    const items = await this.#ids.findOwn<ResponseData>(this.#key, "item", unnamed, "input");
    const named = [...itemIds.map(responseNamedBy), ...items.map(({ data }) => data.responseId)];
    const responseIds = named.filter((id) => id !== undefined);
    return this.#ids.findOwn<ResponseData>(this.#key, "response", responseIds, "input");
  }

  /** The input in `pieces`, and then the response's output. A provider that has them too can stand in for the bucket. */
  async #load(entry: ResponseEntry, pieces: Piece[]): Promise<{ items: KeptItem[]; isWhole: boolean }> {
    const { isHeld } = entry.data;
    const parts: (Contents | undefined)[] = await this.#readAll(pieces).catch((error: unknown) => {
      if (isHeld) return [];
      throw error;
    });
    const output = asObjects(parts.at(-1)?.response.output).map((item) =>
      responseNamedBy(String(item.id)) ? { item } : { item, by: entry.provider, isHeld },
    );
    const items: KeptItem[] = [...parts.flatMap((part) => part?.items ?? []), ...output];
    for (const kept of items) {
      if (typeof kept.item.id === "string" && !referenceOf(kept.item)) this.#known.set(kept.item.id, kept);
    }
    return { items, isWhole: parts.length > 0 && !parts.includes(undefined) };
  }

  async #readAll(pieces: Piece[]): Promise<(Contents | undefined)[]> {
    const unread = pieces.filter(({ object }) => !this.#read.has(object));
    this.#count(unread.reduce((sum, { bytes }) => sum + bytes, 0));
    for (const piece of unread) this.#read.set(piece.object, readPiece(this.#bucket, piece));
    return Promise.all(pieces.map(({ object }) => this.#read.get(object)));
  }

  #resolve(given: JsonObject[]): Recalled["items"] {
    const used = new Set<KeptItem>();
    return given.map((item) => {
      const kept = this.#known.get(referenceOf(item) ?? "");
      if (!kept) return { item };
      // It was counted once when it was read, but is sent as often as it is named.
      if (used.has(kept)) this.#count(JSON.stringify(kept.item).length);
      used.add(kept);
      return { ...kept, reference: item };
    });
  }

  #count(bytes: number): void {
    if (this.#bytes + bytes > MAX_RECALLED_BYTES) {
      const message = `The responses that this request refers to are larger than the limit of ${MAX_RECALLED_BYTES / MEGABYTE} MB. Send a shorter history in input.`;
      throw new GatewayError(413, "request_too_large", message, { param: "input" });
    }
    this.#makeRoom(bytes);
    this.#bytes += bytes;
  }
}

function heldBy({ data, provider }: ResponseEntry): string | undefined {
  return data.isHeld ? provider : undefined;
}

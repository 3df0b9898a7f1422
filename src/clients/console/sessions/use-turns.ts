import { useEffect, useRef, useState } from "preact/hooks";
import type { TranscriptTurn, TurnPage } from "../../../records/conversations/listed.ts";
import { gatherTurns, type ToldTurn } from "../../../records/conversations/story.ts";
import { requestJson } from "../lib/api.ts";
import type { Resource } from "../lib/hooks.ts";
import { withQuery } from "../lib/router.ts";

/** Turns are in the order in which they began, so one that ends late lands among the last few. */
const REREAD_TURNS = 50;

/** The route that gives the turns of a session or a conversation. */
export interface Source {
  path: string;
  key?: string;
  /** Where the turns on the page begin, if there are too many for one. */
  cursor?: string;
}

/** Loads again whenever `version` changes, one load at a time. `load` may `show` what it has so far. */
function useLoading<T>(
  version: string,
  load: (last: T | undefined, show: (data: T) => void, signal: AbortSignal) => Promise<unknown>,
): Resource<T> {
  const [state, setState] = useState<{ data?: T; error?: Error; loaded?: string }>({});
  const [controller] = useState(() => new AbortController());
  const isBusy = useRef(false);
  useEffect(() => () => controller.abort(), []);
  useEffect(() => {
    if (isBusy.current || state.loaded === version) return;
    isBusy.current = true;
    const end = (error?: Error): void => {
      isBusy.current = false;
      setState(({ data }) => ({ data, error, loaded: version }));
    };
    load(state.data, (data) => setState({ data }), controller.signal).then(() => end(), end);
  }, [version, state]);
  return { ...state, reload: () => setState(({ data }) => ({ data })) };
}

/** All the turns. When `finished` grows, only the latest are read again, with any that were last seen in flight. */
export function useTurns({ path, key, cursor }: Source, finished: number, inFlight: string[]): Resource<TurnPage> {
  const awaited = useRef<string[]>([]);
  awaited.current = [...new Set([...awaited.current, ...inFlight])];
  return useLoading<TurnPage>(String(finished), async (last, show, signal) => {
    const [oldest] = awaited.current.sort();
    awaited.current = inFlight;
    const known = (last?.data ?? []).slice(0, -REREAD_TURNS).filter(({ requestId }) => !oldest || requestId < oldest);
    const read = (query: object): Promise<TurnPage> => requestJson(withQuery(path, { key, ...query }), { signal });
    show(await gatherTurns(read, known.at(-1)?.requestId ?? cursor, known));
  });
}

export type Transcripts = ReadonlyMap<string, TranscriptTurn>;

/** What was said in the turns from `start` to `end`, by request id, as it arrives. */
export function useTranscripts(source: Source, turns: ToldTurn[], start: number, end: number): Resource<Transcripts> {
  const ids = turns.map(({ call }) => call.requestId);
  return useLoading<Transcripts>(ids.slice(start, end).join(), async (last, show, signal) => {
    const known = new Map(last);
    const first = ids.findIndex((id, at) => at >= start && at < end && !known.has(id));
    let cursor = ids[first - 1] ?? source.cursor;
    for (let left = first === -1 ? 0 : end - first; left > 0; ) {
      const query = { key: source.key, cursor, limit: String(left), transcript: "true" };
      const page = await requestJson<TurnPage<TranscriptTurn>>(withQuery(source.path, query), { signal });
      for (const turn of page.data) known.set(turn.requestId, turn);
      show(new Map(known));
      cursor = page.nextCursor ?? undefined;
      left = cursor ? ids.slice(first, end).filter((id) => id > (cursor as string)).length : 0;
    }
  });
}

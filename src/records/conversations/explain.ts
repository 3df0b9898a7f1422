// A call's place and its cache break in words, the same in the console, the command line and MCP.
import { parseRequestId } from "../ids.ts";
import type { CacheBreak, ConversationPlace, Summary } from "../types.ts";

type Broken = Pick<Summary, "timestamp" | "provider" | "model" | "conversation">;

/** What sets a turn apart from one that simply carries on. */
export const RELATIONS: Partial<Record<ConversationPlace["relation"], string>> = {
  retry: "The same history, sent again",
  fork: "Goes on differently from an earlier turn",
  edit: "Earlier messages were changed or dropped",
  compaction: "A summary took the place of the history",
};

const CAUSES: Record<CacheBreak["cause"], (at: string, call: Broken) => string> = {
  model: (_at, { provider, model }) => `The conversation moved to ${provider}/${model}, which had none of it cached`,
  tools: (at) => `The list of tools changed${at}`,
  system: (at) => `The system prompt changed${at}`,
  history: (at) => `An earlier message changed${at}`,
  settings: (at) => `A setting that the cache depends on changed${at}`,
  expired: (_at, call) => `The cache expired${pauseOf(call)}`,
  not_requested: () => "The request did not ask for caching with cache_control",
  unexplained: () => "The provider missed its cache for no reason that the request shows",
};

function pauseOf({ timestamp, conversation }: Broken): string {
  const before = parseRequestId(conversation?.previous ?? "")?.time;
  const minutes = Math.round((timestamp - (before ?? timestamp)) / 60_000);
  if (minutes < 2) return "";
  return ` in the ${minutes < 120 ? `${minutes} minutes` : `${Math.round(minutes / 60)} hours`} since the turn before`;
}

/** One sentence: the cause, the tokens and the price. */
export function explainBreak({ cause, path, tokens, usd }: CacheBreak, call: Broken): string {
  const digits = usd !== null && usd < 1 ? { maximumSignificantDigits: 3 } : {};
  const amount = usd?.toLocaleString("en", { style: "currency", currency: "USD", ...digits });
  const price = amount ? `${amount.replace(/\.\d$/, "$&0")} more than from the cache` : "at a price that is not known";
  const why = CAUSES[cause](path ? ` at ${path}` : "", call);
  return `${why}, so ${tokens.toLocaleString("en")} tokens were paid for again, ${price}.`;
}

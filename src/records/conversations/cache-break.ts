// Judges whether a call paid again for what the call before it had sent, and why. The provider's own counts say
// whether; the fingerprints only say why.
import { asObject, asObjects, asText, isObject, type JsonObject } from "../../lib/json.ts";
import { HOUR_MS, MINUTE_MS } from "../../lib/time.ts";
import { roundUsd } from "../totals.ts";
import type { CacheBreak } from "../types.ts";
import { firstDifference, pathOf, type Shape } from "./difference.ts";
import { blocksOf, type Printer, type Prints, sectionsOf } from "./prints.ts";

/** Providers cache in blocks, so this much can be lost with nothing wrong. More, where no cause can be seen. */
const GRANULARITY = { explained: 128, unexplained: 1024 };
/** The settings that providers key their caches by. */
const SETTINGS = [
  ...["tool_choice", "thinking", "output_config", "speed", "toolConfig"],
  ...["prompt_cache_key", "response_format", "reasoning_effort", "reasoning", "text", "parallel_tool_calls"],
];
const PROVIDER_STEP = /^((server|mcp)_tool_use|(web_search|file_search|code_interpreter|mcp)_call|compaction)$/;

/** What the provider that answered was sent, and what it counted. */
export interface SentPrompt {
  /** `provider/model`. */
  target: string;
  time: number;
  /** Absent if they are the caller's. */
  prints?: Prints;
  shape: Shape;
  settings: Record<string, string>;
  /** For a model that caches only on request, how much of the prompt was marked. */
  marked?: "none" | "part" | "all";
  ttlMs: number;
  /** The shortest prompt that the model caches. */
  minTokens: number;
  /** Whether the provider says what it read from its cache. */
  reportsCache: boolean;
  /** Whether the counts add up several readings of the prompt, and so overstate its length. */
  isSummed?: boolean;
  input: number;
  cacheRead: number;
  cacheWrite: number;
  /** What a token cost beyond the price of a cache read, in USD. Null without a price. */
  premium: { fresh: number; written: number } | null;
}

export function settingsOf(printer: Printer, body: JsonObject): Record<string, string> {
  return Object.fromEntries(SETTINGS.flatMap((name) => (body[name] ? [[name, printer.value(body[name])]] : [])));
}

/** How a request asks to be cached. A cache that needs no asking is only called expired when it surely has. */
export function cachingOf(body: JsonObject, needsMarks: boolean): Pick<SentPrompt, "marked" | "ttlMs"> {
  if (!needsMarks) return { ttlMs: body.prompt_cache_retention === "24h" ? 24 * HOUR_MS : HOUR_MS };
  const { tools, system, messages } = sectionsOf(body);
  const marksIn = (items: unknown[]): JsonObject[] =>
    items.map((item) => asObject(item).cache_control).filter(isObject);
  const within = (message: unknown): unknown[] => [message, ...blocksOf(message)];
  const marks = marksIn([body, ...tools, ...system, ...messages.flatMap(within)]);
  const marked = marksIn([body, ...within(messages.at(-1))]).length > 0 ? "all" : marks.length > 0 ? "part" : "none";
  return { marked, ttlMs: marks.some(({ ttl }) => ttl === "1h") ? HOUR_MS : 5 * MINUTE_MS };
}

/** A provider that runs a tool of its own, or compacts, reads the prompt again within the one call. */
export function hasSeveralPasses(answer: unknown): boolean {
  const { content, output } = asObject(answer);
  return asObjects(content ?? output).some(({ type }) => PROVIDER_STEP.test(asText(type)));
}

export interface Prompted {
  prints: Prints;
  sent?: SentPrompt;
  continues?: string;
}

export function cacheBreakOf(previous: Prompted, call: Prompted): CacheBreak | null {
  const [before, now] = [previous.sent, call.sent];
  if (!before || !now) return null;
  // A prompt that has shrunk cannot pay again for more than it has.
  const tokens = Math.min(before.input, now.input) - now.cacheRead;
  const wasCached = before.cacheRead + before.cacheWrite > 0;
  if (tokens <= GRANULARITY.explained) return null;
  const isCheaper = now.premium && now.premium.fresh + now.premium.written > 0;
  if (!wasCached && (before.input < before.minTokens || !now.reportsCache || isCheaper === false)) return null;

  const reason = reasonOf(previous, call, before, now);
  // A cache that needs no marks may grow in steps as long as its shortest prompt, as Gemini's does.
  const slack = Math.max(GRANULARITY.unexplained, before.marked ? 0 : before.minTokens);
  // Without a price or a cause, nothing shows that this provider caches at all.
  if (!reason && (tokens <= slack || before.isSummed || !(wasCached || isCheaper))) return null;
  // What follows the part that was read is written first, and only then left uncached.
  const written = Math.min(tokens, now.cacheWrite);
  const usd = now.premium && roundUsd(written * now.premium.written + (tokens - written) * now.premium.fresh);
  return { cause: "unexplained", path: null, ...reason, tokens, usd };
}

function reasonOf(
  previous: Prompted,
  call: Prompted,
  before: SentPrompt,
  now: SentPrompt,
): Pick<CacheBreak, "cause" | "path"> | undefined {
  const cached = before.cacheRead + before.cacheWrite;
  const notRequested = { cause: "not_requested", path: null } as const;
  if (before.target !== now.target) return { cause: "model", path: "model" };
  if (before.marked === "none" && cached === 0) return notRequested;

  // Where the provider keeps the history, a request has only its own new messages.
  const difference = firstDifference(before.prints ?? previous.prints, now.prints ?? call.prints, !call.continues);
  const differing = difference && { cause: difference.cause, path: pathOf(difference, now.shape) };
  if (differing && differing.cause !== "history") return differing;
  // With nothing read at all, even the part before a changed message was gone.
  const isLate = now.time - before.time > before.ttlMs;
  if (isLate && (now.cacheRead === 0 || !differing)) return { cause: "expired", path: null };
  const setting = SETTINGS.find((name) => before.settings[name] !== now.settings[name]);
  if (differing) return differing;
  if (setting) return { cause: "settings", path: setting };

  const wasNeverCached = before.marked === "part" && now.cacheRead >= cached - GRANULARITY.explained;
  const hasStoppedAsking = before.marked !== "none" && now.marked === "none";
  return wasNeverCached || hasStoppedAsking ? notRequested : undefined;
}

// Why a session or a conversation cost what it did, as `waybill sessions <id>` and MCP's `get_session` both give it.
import type { CacheBreak, CallRecord, Excerpts } from "../types.ts";
import type { ContextBreakdown } from "./context.ts";
import { dearestBreaks, type Story, type Strand } from "./story.ts";

const MAX_BREAKS = 10;
/** Each takes two whole records to find. */
const MAX_DIFFERENCES = 3;
const MAX_CONVERSATIONS = 20;

export interface Report {
  cacheBreaks: Story["totals"]["cacheBreaks"];
  /** The dearest, in the order in which they came. */
  breaks: (CacheBreak & { requestId: string; turn: string; explanation: string; difference?: Excerpts })[];
  /** That of the main conversation at its fullest. */
  context: (ContextBreakdown & { turn: string }) | null;
  /** The main one, and then those that cost most. */
  conversations: Strand[];
  moreConversations: number;
}

/** `read` gives the answer of an admin route. */
export async function reportOf(story: Story, read: <Body>(path: string) => Promise<Body>): Promise<Report> {
  const { totals, fullest, strands } = story;
  const dearest = dearestBreaks(story.breaks, MAX_BREAKS);
  const compared = dearestBreaks(
    dearest.filter(({ path }) => path),
    MAX_DIFFERENCES,
  );
  const breaks: Report["breaks"] = [];
  for (const one of dearest) {
    const { requestId } = one.turn.call;
    const record = compared.includes(one) ? await read<CallRecord>(`/requests/${requestId}`) : undefined;
    breaks.push({ ...one, requestId, turn: one.turn.label, difference: record?.cacheDifference ?? undefined });
  }
  const context = fullest && {
    turn: fullest.label,
    ...(await read<ContextBreakdown>(`/requests/${fullest.call.requestId}/context`)),
  };
  const others = strands.slice(1).sort((a, b) => (b.totals.cost ?? 0) - (a.totals.cost ?? 0));
  return {
    cacheBreaks: totals.cacheBreaks,
    breaks,
    context: context ?? null,
    conversations: [...strands.slice(0, 1), ...others].slice(0, MAX_CONVERSATIONS),
    moreConversations: Math.max(0, strands.length - MAX_CONVERSATIONS),
  };
}

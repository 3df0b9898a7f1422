import type { ComponentChildren, VNode } from "preact";
import { useMemo } from "preact/hooks";
import { type Spent, type Story, storyOf, type ToldTurn } from "../../../records/conversations/story.ts";
import { count, exact, NONE, percent, plural, usd } from "../lib/format.ts";
import { go, here } from "../lib/router.ts";
import { Pager } from "../ui/controls.tsx";
import { Ago, Tokens, TotalCost, unpricedNote } from "../ui/figures.tsx";
import { Stat } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { ContextCard } from "./context-card.tsx";
import { Spending } from "./spending.tsx";
import { Strands } from "./strands.tsx";
import { Transcript } from "./transcript.tsx";
import { type Source, useTurns } from "./use-turns.ts";

interface StoryProps {
  source: Omit<Source, "cursor">;
  query: URLSearchParams;
  finished: number;
  inFlight: string[];
  lastActiveAt: number;
  spentOf: (story: Story) => Spent;
  /** What goes between the context and the transcript. */
  children?: ComponentChildren;
}

function Headline({ story, spent, lastActiveAt }: { story: Story; spent: Spent; lastActiveAt: number }): VNode {
  const { count: breaks, usd: lost } = story.totals.cacheBreaks;
  const { input, cacheRead } = spent.usage;
  const share = lost && spent.cost ? `, ${Math.round((100 * lost) / spent.cost)}% of the cost` : "";
  const isJudged = story.strands.some(({ id }) => id !== null);
  return (
    <dl class="stats">
      <Stat label="Cost" note={unpricedNote(spent)}>
        <TotalCost totals={spent} />
      </Stat>
      <Stat label="Lost to cache breaks" note={isJudged && plural(breaks, "break") + share}>
        {breaks > 0 ? <span class="bad-text">{lost === null ? "unknown" : usd(lost)}</span> : NONE}
      </Stat>
      <Stat label="Read from cache" note="of all input">
        {input > 0 ? percent(cacheRead / input) : NONE}
      </Stat>
      <Stat label="Tokens" note="input → output">
        <Tokens usage={spent.usage} />
      </Stat>
      <Stat label="Calls" note={spent.errors > 0 && `${count(spent.errors)} failed`}>
        {count(spent.calls)}
      </Stat>
      <Stat label="Last active">
        <Ago time={lastActiveAt} />
      </Stat>
    </dl>
  );
}

function showTurn({ call }: ToldTurn): void {
  // A link that has not changed would not scroll.
  if (location.hash.includes(call.requestId)) document.querySelector('.turn[aria-current="true"]')?.scrollIntoView();
  go(here({ turn: call.requestId }));
}

/** The page of a session or a conversation, below its title. */
export function StoryView({ query, finished, inFlight, lastActiveAt, spentOf, ...props }: StoryProps): VNode {
  const cursor = query.get("cursor");
  const source = { ...props.source, cursor: cursor ?? undefined };
  const turns = useTurns(source, finished, inFlight);
  const story = useMemo(() => storyOf(turns.data?.data ?? []), [turns.data]);
  const { usage } = story.totals;
  return (
    <Loaded from={turns}>
      {({ nextCursor }) => (
        <>
          <Headline story={story} spent={spentOf(story)} lastActiveAt={lastActiveAt} />
          {(cursor || nextCursor) && (
            <div class="row spread">
              <span class="muted">Breaks, chart and transcript are of {exact(story.turns.length)} calls only.</span>
              <Pager cursor={cursor} next={nextCursor} labels={["First calls", "Later calls"]} />
            </div>
          )}
          {usage.input + usage.output > 0 && <Spending story={story} onTurn={showTurn} />}
          <ContextCard story={story} choice={query.get("context")} />
          {props.children}
          {story.turns.length > 0 ? (
            <div class={story.strands.length > 1 ? "with-aside told" : undefined}>
              <Transcript source={source} story={story} chosen={query.get("turn")} />
              <Strands story={story} />
            </div>
          ) : (
            <Empty title="No turns to show">No chat call has ended yet, or they are past retention.</Empty>
          )}
        </>
      )}
    </Loaded>
  );
}

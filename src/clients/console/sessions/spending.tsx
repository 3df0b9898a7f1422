import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { dearestBreaks, type Story, type ToldBreak, type ToldTurn } from "../../../records/conversations/story.ts";
import { Difference } from "../conversation/difference.tsx";
import { exact } from "../lib/format.ts";
import { links } from "../lib/router.ts";
import { useRecord } from "../request/use-record.ts";
import { Card } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";
import { Legend, TurnChart } from "./chart.tsx";

const BREAKS_SHOWN = 5;

function BothSides({ id }: { id: string }): VNode {
  return <Loaded from={useRecord(id)}>{(record) => <Difference record={record} />}</Loaded>;
}

function noteOn({ turns, totals }: Story): string {
  if (turns.every(({ call }) => !call.conversation)) return "These calls were recorded before cache breaks were.";
  return totals.usage.cacheRead > 0 ? "No turn broke the cache." : "No turn read from a prompt cache.";
}

/** Tokens and cost by turn, and each cache break in a sentence. */
export function Spending({ story, onTurn }: { story: Story; onTurn: (turn: ToldTurn) => void }): VNode {
  const { breaks, totals } = story;
  const [showsAll, setShowsAll] = useState(false);
  const [opened, setOpened] = useState<string>();
  const dearest = dearestBreaks(breaks, BREAKS_SHOWN);
  const toggle = ({ turn: { call } }: ToldBreak): void =>
    setOpened(opened === call.requestId ? undefined : call.requestId);
  return (
    <Card title={totals.cost ? "Tokens and cost by turn" : "Tokens by turn"} aside={<Legend story={story} />}>
      <TurnChart story={story} flagged={dearest} onTurn={onTurn} onBreak={toggle} />
      <ol class="breaks" aria-label="Cache breaks">
        {(showsAll ? breaks : dearest).map((one) => {
          const { requestId } = one.turn.call;
          const isOpen = opened === requestId;
          return (
            <li key={requestId} class={isOpen ? "opened" : undefined}>
              <span class="flag">{breaks.indexOf(one) + 1}</span>
              <p>
                <a href={links.request(requestId)}>{one.turn.label}</a> {one.explanation}
              </p>
              {one.path && (
                <button type="button" class="link" aria-expanded={isOpen} onClick={() => toggle(one)}>
                  {isOpen ? "Hide the change" : "Show the change"}
                </button>
              )}
              {isOpen && one.path && (
                <div class="both">
                  <BothSides id={requestId} />
                </div>
              )}
            </li>
          );
        })}
      </ol>
      {breaks.length === 0 && <footer class="muted">{noteOn(story)}</footer>}
      {!showsAll && breaks.length > dearest.length && (
        <footer class="muted">
          These cost most.{" "}
          <button type="button" class="link" onClick={() => setShowsAll(true)}>
            Show all {exact(breaks.length)} breaks
          </button>
        </footer>
      )}
    </Card>
  );
}

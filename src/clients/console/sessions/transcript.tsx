import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { explainBreak, RELATIONS } from "../../../records/conversations/explain.ts";
import type { TranscriptTurn } from "../../../records/conversations/listed.ts";
import type { Story, ToldTurn } from "../../../records/conversations/story.ts";
import { clock, dateTime, duration, exact, targetOf, words } from "../lib/format.ts";
import { here, links } from "../lib/router.ts";
import { ScoreList } from "../scores/scores.tsx";
import { CallCost, Outcome, Tokens } from "../ui/figures.tsx";
import { Badge, Card } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";
import { Entries } from "./entries.tsx";
import { toneOf } from "./strands.tsx";
import { type Source, useTranscripts } from "./use-turns.ts";

const PAGE_TURNS = 100;

interface TurnProps {
  turn: ToldTurn;
  /** The call before it in its conversation, if that is on the page's story. */
  previous: ToldTurn | undefined;
  said: TranscriptTurn | undefined;
  isChosen: boolean;
}

function Relation({ turn, previous }: Pick<TurnProps, "turn" | "previous">): VNode | null {
  const relation = turn.call.conversation?.relation ?? "next";
  if (!RELATIONS[relation]) return null;
  return (
    <>
      <Badge tone={relation === "retry" ? "warn" : "busy"}>{words(relation)}</Badge>
      <span class="muted">
        {relation === "fork" && previous ? (
          <>
            Goes on differently from <a href={here({ turn: previous.call.requestId })}>turn {previous.number}</a>
          </>
        ) : (
          RELATIONS[relation]
        )}
      </span>
    </>
  );
}

function Said({ turn: { call }, said }: Pick<TurnProps, "turn" | "said">): VNode {
  if (!said) return <p class="muted gist">{call.preview ?? "…"}</p>;
  const { entries, error, scores } = said;
  const hasAnswer = entries.some(({ kind }) => kind === "assistant" || kind === "call");
  return (
    <>
      <Entries id={call.requestId} entries={entries} />
      {entries.length === 0 && call.success && call.preview && <p class="muted prose">{call.preview}</p>}
      {!call.success && (
        <p class="bad-text prose">
          {hasAnswer ? "Cut short" : "No answer"}: {error ?? call.errorCode ?? call.outcome}
        </p>
      )}
      <ScoreList scores={scores} />
    </>
  );
}

function Turn({ turn, previous, said, isChosen }: TurnProps): VNode {
  const { call, label, strand } = turn;
  const { cacheBreak, conversation } = call;
  const isNewModel = !previous || targetOf(previous.call) !== targetOf(call);
  const isCompaction = conversation?.relation === "compaction";
  return (
    <section
      class={`turn ${toneOf(strand)} ${isCompaction ? "compacted" : ""}`}
      aria-label={label}
      aria-current={isChosen}
    >
      <header>
        <div class="row">
          <a href={links.request(call.requestId)}>{label}</a>
          {isNewModel && <span class="muted">{targetOf(call)}</span>}
          {!call.success && <Outcome call={call} />}
          <Relation turn={turn} previous={previous} />
        </div>
        <div class="row figures muted">
          <time title={dateTime(call.timestamp)}>{clock(call.timestamp)}</time>
          <span class="wide">{duration(call.duration)}</span>
          <span>
            <Tokens usage={call.usage} />
          </span>
          <span>
            <CallCost call={call} />
          </span>
        </div>
      </header>
      {cacheBreak && <p class="broken">{explainBreak(cacheBreak, call)}</p>}
      <Said turn={turn} said={said} />
    </section>
  );
}

function Pages({ turns, start }: { turns: ToldTurn[]; start: number }): VNode | null {
  if (turns.length <= PAGE_TURNS) return null;
  const starts = Array.from({ length: Math.ceil(turns.length / PAGE_TURNS) }, (_, page) => page * PAGE_TURNS);
  return (
    <nav class="segments pages" aria-label="Calls">
      {starts.map((first) => (
        <a key={first} href={here({ turn: turns[first]?.call.requestId })} aria-current={first === start}>
          {exact(first + 1)}–{exact(Math.min(turns.length, first + PAGE_TURNS))}
        </a>
      ))}
    </nav>
  );
}

interface TranscriptProps {
  source: Source;
  story: Story;
  /** The request id of the turn to scroll to. */
  chosen: string | null;
}

export function Transcript({ source, story: { turns }, chosen }: TranscriptProps): VNode {
  const byId = useMemo(() => new Map(turns.map((turn) => [turn.call.requestId, turn])), [turns]);
  const at = turns.findIndex(({ call }) => call.requestId === chosen);
  const start = Math.max(0, at - (at % PAGE_TURNS));
  const shown = turns.slice(start, start + PAGE_TURNS);
  const transcripts = useTranscripts(source, turns, start, start + shown.length);
  const list = useRef<HTMLDivElement>(null);
  // Again once its text has come, since that of the turns above has moved it.
  useLayoutEffect(
    () => list.current?.querySelector('[aria-current="true"]')?.scrollIntoView(),
    [chosen, transcripts.data?.has(chosen ?? "")],
  );
  const hasNoText = shown.every(({ call }) => transcripts.data?.get(call.requestId)?.entries.length === 0);
  return (
    <Card title="Transcript" aside={<Pages turns={turns} start={start} />}>
      {transcripts.error && <Loaded from={transcripts}>{() => null}</Loaded>}
      {hasNoText && (
        <p class="padded muted">
          No messages are kept for these calls: <code>storeBodies</code> was off, or they are past retention.
        </p>
      )}
      <div ref={list}>
        {shown.map((turn, index) => {
          const { requestId, conversation } = turn.call;
          const previous = conversation ? byId.get(conversation.previous ?? "") : shown[index - 1];
          const said = transcripts.data?.get(requestId);
          return <Turn key={requestId} {...{ turn, previous, said }} isChosen={requestId === chosen} />;
        })}
      </div>
      {turns.length > PAGE_TURNS && (
        <footer class="row">
          <Pages turns={turns} start={start} />
        </footer>
      )}
    </Card>
  );
}

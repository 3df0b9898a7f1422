import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { SessionCall, SessionState } from "../../../log/sessions/state.ts";
import { type Message, promptOf } from "../../../records/conversations/read.ts";
import { Answer, Messages } from "../conversation/messages.tsx";
import { clock, duration, targetOf } from "../lib/format.ts";
import { links } from "../lib/router.ts";
import { useRecord } from "../request/use-record.ts";
import { ScoreList } from "../scores/scores.tsx";
import { Button } from "../ui/controls.tsx";
import { CallCost, Outcome, Tokens } from "../ui/figures.tsx";
import { Loaded } from "../ui/states.tsx";

/** Each turn is a whole record to fetch. */
const TURNS_AT_A_TIME = 10;

/** Every call repeats the history, so a turn is what follows the assistant's last message. */
function newMessages(messages: Message[]): Message[] {
  return messages.slice(messages.slice(0, -1).findLastIndex(({ role }) => role === "assistant") + 1);
}

function Turn({ call, number }: { call: SessionCall; number: number }): VNode {
  const record = useRecord(call.requestId);
  return (
    <section class="card" aria-label={`Turn ${number}`}>
      <header class="turn">
        <div class="row">
          <h2>
            <a href={links.request(call.requestId)}>Turn {number}</a>
          </h2>
          {targetOf(call)} <Outcome call={call} />
        </div>
        <div class="row figures muted">
          <span>{clock(call.timestamp)}</span>
          <span>{duration(call.duration)}</span>
          {call.usage && (
            <>
              <span>
                <Tokens usage={call.usage} /> tokens
              </span>
              <span>
                cost <CallCost call={call} />
              </span>
            </>
          )}
        </div>
      </header>
      <Loaded from={record}>
        {(data) => (
          <>
            <Messages messages={newMessages(promptOf(data.request?.body))} />
            <Answer record={data} />
            <ScoreList scores={data.scores} />
          </>
        )}
      </Loaded>
    </section>
  );
}

export function Turns({ session: { recent, active, totals, sessionId, key } }: { session: SessionState }): VNode {
  const finished = totals.requests - active.length;
  // Counted from the session's start, so that a new turn does not push out the one being read.
  const [first, setFirst] = useState(finished - TURNS_AT_A_TIME + 1);
  const turns = recent.map((call, age) => ({ call, number: finished - age })).reverse();
  const shown = turns.filter(({ number }) => number >= first);
  return (
    <>
      {shown.length < turns.length && (
        <Button label="Show earlier turns" onClick={() => setFirst(first - TURNS_AT_A_TIME)} />
      )}
      {shown.length === turns.length && finished > turns.length && (
        <a href={links.requests({ session: sessionId, key })}>Earlier calls are in the list of requests</a>
      )}
      {shown.map((turn) => (
        <Turn key={turn.call.requestId} {...turn} />
      ))}
    </>
  );
}

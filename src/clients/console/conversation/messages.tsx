import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { answerOf, type Message, type Part } from "../../../records/conversations/read.ts";
import type { CallRecord } from "../../../records/types.ts";
import { plural, words } from "../lib/format.ts";
import { Button } from "../ui/controls.tsx";
import { Icon } from "../ui/icon.tsx";
import { Badge } from "../ui/layout.tsx";
import { Code, Fold } from "../ui/text.tsx";
import { Media, RichText } from "./media.tsx";

const MESSAGES_SHOWN = 12;
const STYLED_ROLES = ["system", "developer", "user", "assistant", "tool"];

function PartView({ part }: { part: Part }): VNode {
  switch (part.kind) {
    case "text":
      return <RichText text={part.text} />;
    case "refusal":
      return <p class="prose bad-text">Refused: {part.text}</p>;
    case "reasoning":
      return (
        <Fold class="fold reasoning" summary="Thinking" startsOpen>
          <RichText text={part.text} />
        </Fold>
      );
    case "media":
      return <Media source={part.source} />;
    case "call":
      return (
        <div class="tool">
          <div class="row">
            <Icon name="tool" /> <b class="mono">{part.name}</b> <span class="muted mono">{part.id}</span>
          </div>
          <Code value={part.input} />
        </div>
      );
    case "result":
      return (
        <div class="tool">
          <div class="row">
            <Icon name="result" /> <b>Result</b> <span class="muted mono">{part.id}</span>
            {part.isError && <Badge tone="bad">Error</Badge>}
          </div>
          {part.parts.map((inner) => (inner.kind === "text" ? <Code value={inner.text} /> : <PartView part={inner} />))}
        </div>
      );
    case "other":
      return (
        <Fold summary={words(part.label)}>
          <Code value={part.value} />
        </Fold>
      );
  }
}

function MessageView({ message: { role, parts }, note }: { message: Message; note?: string }): VNode {
  return (
    <article class={`message ${STYLED_ROLES.includes(role) ? `from-${role}` : ""} ${note ? "answer" : ""}`}>
      <h3>
        {words(role)}
        {note && <small>{note}</small>}
      </h3>
      <div class="parts">
        {parts.map((part) => (
          <PartView part={part} />
        ))}
        {parts.length === 0 && <span class="muted">Empty</span>}
      </div>
    </article>
  );
}

/** A long history starts at its end, which is what the call was about. */
export function Messages({ messages }: { messages: Message[] }): VNode {
  const [isWhole, setWhole] = useState(false);
  const hidden = isWhole ? 0 : Math.max(0, messages.length - MESSAGES_SHOWN);
  return (
    <>
      {hidden > 0 && (
        <div class="padded">
          <Button label={`Show ${plural(hidden, "earlier message")}`} onClick={() => setWhole(true)} />
        </div>
      )}
      {messages.map((message, index) => index >= hidden && <MessageView message={message} />)}
    </>
  );
}

function whyNoAnswer({ outcome, response, error }: CallRecord): string {
  if (!outcome) return "The answer is still on its way.";
  if (error) return `No answer: ${error.message}`;
  return response?.changes.includes("withheld") ? "The answer was not stored." : "No answer is stored.";
}

export function Answer({ record }: { record: CallRecord }): VNode {
  const { response, success } = record;
  const messages = response?.changes.includes("withheld") ? [] : answerOf(response?.body);
  if (messages.length === 0)
    return <p class={`no-answer ${record.error ? "bad-text" : "muted"}`}>{whyNoAnswer(record)}</p>;
  return (
    <>
      {messages.map((message) => (
        <MessageView message={message} note={success ? "answer" : "cut short"} />
      ))}
    </>
  );
}

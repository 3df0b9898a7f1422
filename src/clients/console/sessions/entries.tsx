import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Entry } from "../../../records/conversations/entries.ts";
import { RichText } from "../conversation/media.tsx";
import { recordPath } from "../lib/api.ts";
import { count, plural } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { Loaded } from "../ui/states.tsx";
import { Code, Fold } from "../ui/text.tsx";

const MEDIA = /@@@waybillMedia:\S*/g;
/** A result that fits its line needs no more. */
const LINE_CHARS = 80;

const LABELS: Record<Entry["kind"], string> = {
  system: "System",
  user: "User",
  reminder: "Reminders",
  assistant: "Assistant",
  reasoning: "Thinking",
  call: "Calls",
  result: "Result",
};

function useWhole(id: string): ReturnType<typeof useResource<{ entries: Entry[] }>> {
  return useResource(`${recordPath(id)}/transcript`);
}

function Text({ entry: { kind, text } }: { entry: Entry }): VNode {
  const isCode = kind === "call" || (kind === "result" && !text.match(MEDIA));
  return isCode ? <Code value={text} /> : <RichText text={text} />;
}

/** A page has only the start of each text. */
function WholeText({ id, entry }: { id: string; entry: Entry }): VNode {
  return <Loaded from={useWhole(id)}>{({ entries }) => <Text entry={entries[entry.index] ?? entry} />}</Loaded>;
}

function Words({ id, entry }: { id: string; entry: Entry }): VNode {
  const [isWhole, setWhole] = useState(false);
  if (entry.text.length === entry.chars) return <Text entry={entry} />;
  if (isWhole) return <WholeText id={id} entry={entry} />;
  return (
    <>
      <RichText text={`${entry.text}…`} />
      <button type="button" class="link" onClick={() => setWhole(true)}>
        Show more of {count(entry.chars)} characters
      </button>
    </>
  );
}

function Folded({ id, entry }: { id: string; entry: Entry }): VNode {
  const { kind, text, chars, title } = entry;
  const gist = kind === "reminder" ? text.replace(/<[^<>]*>/g, "") : text.replace(MEDIA, "(a file)");
  const summary = (
    <>
      <span class="gist">{title ?? (gist.trim() || "Empty")}</span>
      {chars > LINE_CHARS && kind !== "call" && <span class="size">{count(chars)} chars</span>}
    </>
  );
  return (
    <Fold class="folded" summary={summary}>
      <div class="parts">{text.length === chars ? <Text entry={entry} /> : <WholeText id={id} entry={entry} />}</div>
    </Fold>
  );
}

function Rows({ id, entries }: { id: string; entries: Entry[] }): VNode {
  return (
    <>
      {entries.map((entry) => (
        <div key={entry.index} class={`entry is-${entry.kind} ${entry.isError ? "is-error" : ""}`}>
          <span>{entry.isError ? "Tool error" : LABELS[entry.kind]}</span>
          {entry.kind === "user" || entry.kind === "assistant" ? (
            <div class="parts">
              <Words id={id} entry={entry} />
            </div>
          ) : (
            <Folded id={id} entry={entry} />
          )}
        </div>
      ))}
    </>
  );
}

function AllRows({ id }: { id: string }): VNode {
  return <Loaded from={useWhole(id)}>{({ entries }) => <Rows id={id} entries={entries} />}</Loaded>;
}

/** People's and the model's words are shown. All else is one line until it is opened. */
export function Entries({ id, entries }: { id: string; entries: Entry[] }): VNode {
  const [isWhole, setWhole] = useState(false);
  const omitted = entries[0]?.index ?? 0;
  if (isWhole) return <AllRows id={id} />;
  return (
    <>
      {omitted > 0 && (
        <button type="button" class="link" onClick={() => setWhole(true)}>
          Show {plural(omitted, "earlier message")}
        </button>
      )}
      <Rows id={id} entries={entries} />
    </>
  );
}

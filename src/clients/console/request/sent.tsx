import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { asArray, asObject, asText, type JsonObject } from "../../../lib/json.ts";
import type { CallRecord } from "../../../records/types.ts";
import { plural } from "../lib/format.ts";
import { Empty } from "../ui/states.tsx";
import { Clipped, Code, Fold } from "../ui/text.tsx";
import { diffJson, type Run } from "./diff.ts";

const CONTEXT_LINES = 3;

function Lines({ kind, lines }: Run): VNode {
  const Tag = kind === "added" ? "ins" : kind === "removed" ? "del" : "div";
  const sign = { same: " ", added: "+", removed: "-" }[kind];
  return (
    <Clipped text={lines.map((line) => `${sign} ${line}`).join("\n")} limit={20_000}>
      {(shown) => <Tag>{shown}</Tag>}
    </Clipped>
  );
}

function Unchanged({ lines }: Pick<Run, "lines">): VNode {
  const [isWhole, setWhole] = useState(false);
  const hidden = lines.length - 2 * CONTEXT_LINES;
  if (isWhole || hidden < 4) return <Lines kind="same" lines={lines} />;
  return (
    <>
      <Lines kind="same" lines={lines.slice(0, CONTEXT_LINES)} />
      <button type="button" class="link skipped" onClick={() => setWhole(true)}>
        {plural(hidden, "unchanged line")}
      </button>
      <Lines kind="same" lines={lines.slice(-CONTEXT_LINES)} />
    </>
  );
}

export function Diff({ before, after, names }: { before: unknown; after: unknown; names: [string, string] }): VNode {
  const runs = useMemo(() => diffJson(before, after), [before, after]);
  if (runs.every(({ kind }) => kind === "same")) return <p class="muted">The stored bodies are the same.</p>;
  return (
    <div class="diff">
      <header class="row">
        <span class="bad-text">- {names[0]}</span> <span class="good-text">+ {names[1]}</span>
      </header>
      {runs.map((run) => (run.kind === "same" ? <Unchanged lines={run.lines} /> : <Lines {...run} />))}
    </div>
  );
}

export function HowToCapture({ category }: { category: string }): VNode {
  return (
    <>
      To capture it, send the header <code>x-waybill-debug: {category}</code>, set{" "}
      <code>logging.categories.{category}</code> for every call, or replay this one.
    </>
  );
}

/** Whether a diff would show the cut as a change. Where an attempt has no `changes`, only the warning tells. */
function isCutApart({ warnings }: CallRecord, { changes }: JsonObject): boolean {
  return changes ? asArray(changes).includes("cut") : warnings.includes("Debug capture was cut.");
}

/** What the caller sent against what the provider got. */
export function Sent({ record }: { record: CallRecord }): VNode {
  const captured = asArray(record.debugInfo?.request).map(asObject);
  const [chosen, choose] = useState<number>();
  const sent = captured.at(chosen ?? -1);
  const { from, to, changes } = record.stages.find(({ stage }) => stage === "compatibility_mapping")?.data ?? {};
  const notes = asArray(changes).map(asText);
  if (record.attempts.length === 0) return <Empty title="Nothing has been sent to a provider" />;
  return (
    <div class="stack padded">
      <div>
        <p>
          {from === to ? "Relayed as " : `Translated from ${asText(from)} to `}
          {asText(to ?? record.protocol)}
          {notes.length > 0 ? ", with these changes:" : ", with no changes noted."}
        </p>
        <ul class="notes">
          {notes.map((note) => (
            <li key={note}>{note}</li>
          ))}
        </ul>
      </div>
      {captured.length > 0 && record.attempts.length > 1 && (
        <select
          aria-label="Attempt"
          value={chosen ?? captured.length - 1}
          onChange={(event) => choose(Number(event.currentTarget.value))}
        >
          {captured.map(({ attempt }, index) => (
            <option value={index}>
              Attempt {asText(attempt)}: {record.attempts[Number(attempt) - 1]?.target}
            </option>
          ))}
        </select>
      )}
      {sent ? (
        <>
          <Fold summary={<span class="mono">POST {asText(sent.url)}</span>}>
            <Code value={sent.headers} />
          </Fold>
          {record.request?.changes.includes("withheld") && <p class="muted">Only the bodies' settings were stored.</p>}
          {isCutApart(record, sent) ? (
            <>
              <p class="muted">This copy was cut to fit the record, so it is not compared with the caller's request.</p>
              <Code value={sent.body} />
            </>
          ) : (
            <Diff
              key={chosen}
              before={record.request?.body}
              after={sent.body}
              names={["The caller sent", "The provider got"]}
            />
          )}
        </>
      ) : (
        <Empty title="The provider's request was not captured">
          <HowToCapture category="request" />
        </Empty>
      )}
    </div>
  );
}

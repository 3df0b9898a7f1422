import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { pretty } from "../../../lib/json.ts";
import { wasRelayed } from "../../../records/operations.ts";
import type { CallRecord } from "../../../records/types.ts";
import { EraseButton } from "../erasures/erase.tsx";
import { dateTime, targetOf } from "../lib/format.ts";
import { Scores } from "../scores/scores.tsx";
import { Button, Choice, CopyButton } from "../ui/controls.tsx";
import { Outcome } from "../ui/figures.tsx";
import { PageHeader } from "../ui/layout.tsx";
import { ForAdmins } from "../ui/role.tsx";
import { Loaded, Notice } from "../ui/states.tsx";
import { Code } from "../ui/text.tsx";
import { Cause } from "./cause.tsx";
import { Chunks } from "./chunks.tsx";
import { Conversation } from "./conversation.tsx";
import { curlOf } from "./curl.ts";
import { Details, Headline, Spending } from "./details.tsx";
import { CacheBreak, ContextTab, Place } from "./place.tsx";
import { ReplayDialog } from "./replay.tsx";
import { Sent } from "./sent.tsx";
import { useRecord } from "./use-record.ts";
import { Waterfall } from "./waterfall.tsx";

function Raw({ record }: { record: CallRecord }): VNode {
  return (
    <div class="stack padded">
      <div class="row">
        <CopyButton label="Copy JSON" text={() => pretty(record)} />
      </div>
      <Code value={record} limit={50_000} />
    </div>
  );
}

const TABS = [
  { name: "conversation", label: "Conversation", View: Conversation },
  { name: "context", label: "Context", View: ContextTab },
  { name: "sent", label: "Sent to provider", View: Sent },
  { name: "chunks", label: "Chunks", View: Chunks },
  { name: "raw", label: "Raw", View: Raw },
] as const;

function caveatsOf({ warnings, request, response }: CallRecord): string[] {
  const changed = Object.entries({ request, answer: response }).flatMap(([name, part]) => {
    const changes = part?.changes.filter((change) => change !== "withheld") ?? [];
    return changes.length > 0 ? `Parts of the stored ${name} were ${changes.join(" and ")}.` : [];
  });
  return [...changed, ...warnings];
}

function Record({ record, tabName }: { record: CallRecord; tabName: string | null }): VNode {
  const [isReplaying, setReplaying] = useState(false);
  const { requestId, request } = record;
  const tab = TABS.find(({ name }) => name === tabName) ?? TABS[0];
  const caveats = caveatsOf(record);
  const hasBody =
    request &&
    !wasRelayed(record) &&
    !request.changes.includes("withheld") &&
    (request.body ?? request.rawBody) !== null;
  const subtitle = (
    <>
      {dateTime(record.timestamp)} <span class="mono">{requestId}</span>
      <CopyButton label="Copy the request id" kind="bare" text={() => requestId} />
    </>
  );
  return (
    <>
      <PageHeader
        title={targetOf(record)}
        parent={["Requests", "#/requests"]}
        badge={<Outcome call={record} />}
        subtitle={subtitle}
      >
        {hasBody && <CopyButton label="Copy as curl" text={() => curlOf(record)} />}
        {hasBody && request.body !== null && (
          <ForAdmins>
            <Button label="Replay" icon="replay" disabled={!record.outcome} onClick={() => setReplaying(true)} />
          </ForAdmins>
        )}
        <EraseButton what={{ requestIds: [requestId] }} />
      </PageHeader>
      <Place record={record} />
      {record.outcome && !record.success && <Cause record={record} />}
      <CacheBreak record={record} />
      {caveats.length > 0 && <Notice tone="warn">{caveats.join(" ")}</Notice>}
      <div class="with-aside record">
        <div class="stack">
          <Waterfall call={record} />
          <div class="card">
            <Choice
              kind="tabs"
              label="Views"
              parameter="tab"
              current={tab.name}
              options={TABS.map(({ name, label }) => [name, label])}
            />
            <tab.View record={record} />
          </div>
        </div>
        <div class="stack">
          <Headline record={record} />
          <Scores scores={record.scores} />
          <Details record={record} />
          <Spending record={record} />
        </div>
      </div>
      {isReplaying && <ReplayDialog record={record} onClose={() => setReplaying(false)} />}
    </>
  );
}

export function RequestPage({ id, query }: { id: string; query: URLSearchParams }): VNode {
  return <Loaded from={useRecord(id)}>{(record) => <Record record={record} tabName={query.get("tab")} />}</Loaded>;
}

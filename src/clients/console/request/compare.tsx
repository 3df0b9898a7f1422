import type { VNode } from "preact";
import { promptOf } from "../../../records/conversations/read.ts";
import type { CallRecord } from "../../../records/types.ts";
import { Answer, Messages } from "../conversation/messages.tsx";
import { dateTime, targetOf } from "../lib/format.ts";
import type { Resource } from "../lib/hooks.ts";
import { links } from "../lib/router.ts";
import { Outcome } from "../ui/figures.tsx";
import { Card, PageHeader } from "../ui/layout.tsx";
import { Loaded, Notice } from "../ui/states.tsx";
import { Cause } from "./cause.tsx";
import { Headline } from "./details.tsx";

import { Diff } from "./sent.tsx";
import { useRecord } from "./use-record.ts";

function Side({ title, from }: { title: string; from: Resource<CallRecord> }): VNode {
  return (
    <Card title={title} aside={from.data && <a href={links.request(from.data.requestId)}>Open record</a>}>
      <Loaded from={from}>
        {(record) => (
          <>
            <div class="stack padded">
              <div class="row">
                <b>{targetOf(record)}</b> <Outcome call={record} />
                <span class="muted">{dateTime(record.timestamp)}</span>
              </div>
              <Headline record={record} />
              {record.outcome && !record.success && <Cause record={record} />}
            </div>
            {(record.success || Boolean(record.usage)) && <Answer record={record} />}
          </>
        )}
      </Loaded>
    </Card>
  );
}

export function ComparePage({ query }: { query: URLSearchParams }): VNode {
  const original = useRecord(query.get("a") || "none");
  const replay = useRecord(query.get("b") || "none");
  const [before, after] = [original.data?.request?.body, replay.data?.request?.body];
  return (
    <>
      <PageHeader title="Compare" parent={["Requests", "#/requests"]} />
      {replay.data?.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      <div class="halves">
        <Side title="Original" from={original} />
        <Side title="Replay" from={replay} />
      </div>
      {original.data && replay.data && (
        <Card title="Request">
          <div class="padded">
            <Diff before={before} after={after} names={["Original", "Replay"]} />
          </div>
          <Messages messages={promptOf(before)} />
        </Card>
      )}
    </>
  );
}

import type { VNode } from "preact";
import type { ListedConversation } from "../../../records/conversations/listed.ts";
import { count, dateTime, NONE, targetOf, usd } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { links, withQuery } from "../lib/router.ts";
import type { Page } from "../lib/types.ts";
import { Choice, Pager } from "../ui/controls.tsx";
import { Ago, TotalCost } from "../ui/figures.tsx";
import { Badge, type Column, PageHeader, Table } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { StoryView } from "./story.tsx";

const LENGTHS: [string, string][] = [
  ["1", "All"],
  ["2", "2+ turns"],
  ["10", "10+ turns"],
];

const COLUMNS: Column<ListedConversation>[] = [
  {
    title: "Began with",
    class: "fill all",
    cell: ({ id, preview, agent }) => (
      <a class="row-link" href={links.conversation(id)}>
        {agent !== null && <Badge>Sub-agent</Badge>} {preview || id}
      </a>
    ),
  },
  { title: "Model", class: "wide", cell: (row) => targetOf({ ...row, requestedModel: null }) },
  { title: "Session", class: "wide muted", cell: ({ sessionId }) => sessionId ?? NONE },
  { title: "Turns", class: "number", cell: ({ totals }) => count(totals.turns) },
  {
    title: "Breaks",
    class: "number wide",
    cell: ({ totals: { cacheBreaks } }) =>
      cacheBreaks.count > 0 ? (
        <span class="bad-text">
          {count(cacheBreaks.count)}
          {cacheBreaks.usd !== null && ` · ${usd(cacheBreaks.usd)}`}
        </span>
      ) : (
        <span class="muted">{NONE}</span>
      ),
  },
  { title: "Cost", class: "number", cell: ({ totals }) => <TotalCost totals={totals} /> },
  { title: "Last call", class: "number muted", cell: ({ lastCallAt }) => <Ago time={lastCallAt} /> },
];

export function ConversationsPage({ query }: { query: URLSearchParams }): VNode {
  const [cursor, minTurns] = [query.get("cursor"), query.get("minTurns")];
  const page = useResource<Page<ListedConversation>>(withQuery("/conversations", { cursor, minTurns }), () => 10_000);
  return (
    <>
      <PageHeader title="Conversations">
        <Choice label="Length" parameter="minTurns" current={minTurns ?? "1"} options={LENGTHS} />
      </PageHeader>
      <Loaded from={page}>
        {({ data, nextCursor }) => (
          <>
            <div class="card">
              {data.length > 0 ? (
                <Table rows={data} columns={COLUMNS} keyOf={({ id }) => id} />
              ) : (
                <Empty title="No conversations here">
                  Chat calls that continue one another are linked by themselves.
                </Empty>
              )}
            </div>
            <Pager cursor={cursor} next={nextCursor} />
          </>
        )}
      </Loaded>
    </>
  );
}

export function ConversationPage({ id, query }: { id: string; query: URLSearchParams }): VNode {
  const path = `/conversations/${id}`;
  const conversation = useResource<ListedConversation>(`${path}?limit=1`, () => 5000);
  const { data } = conversation;
  const sessionId = data?.parentSessionId ?? data?.sessionId;
  return (
    <>
      <PageHeader
        title={data?.agent ? `Sub-agent ${data.agent}` : id.slice(-8)}
        parent={["Conversations", "#/conversations"]}
        subtitle={
          data && (
            <>
              Key {data.key}, since {dateTime(data.startedAt)} <span class="mono">{id}</span>
            </>
          )
        }
      >
        <a class="button" href={links.requests({ conversation: id })}>
          All its requests
        </a>
        {data && sessionId && (
          <a class="button" href={links.session(sessionId, data.key)}>
            Its session
          </a>
        )}
      </PageHeader>
      <Loaded from={conversation}>
        {({ totals, lastCallAt }) => (
          <StoryView
            key={query.get("cursor")}
            source={{ path }}
            query={query}
            finished={totals.calls}
            inFlight={[]}
            lastActiveAt={lastCallAt}
            spentOf={() => totals}
          />
        )}
      </Loaded>
    </>
  );
}

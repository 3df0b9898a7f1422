import type { VNode } from "preact";
import type { SessionState } from "../../../log/sessions/state.ts";
import { count } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { links, withQuery } from "../lib/router.ts";
import type { Page } from "../lib/types.ts";
import { Pager } from "../ui/controls.tsx";
import { Ago, ErrorCount, Tokens, TotalCost } from "../ui/figures.tsx";
import { type Column, PageHeader, Table } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";

type ListedSession = Pick<SessionState, "sessionId" | "key" | "totals"> & { lastCallAt: number };

const COLUMNS: Column<ListedSession>[] = [
  {
    title: "Session",
    class: "fill",
    cell: ({ sessionId, key }) => (
      <a class="row-link" href={links.session(sessionId, key)}>
        {sessionId}
      </a>
    ),
  },
  { title: "Key", class: "wide", cell: ({ key }) => key },
  { title: "Calls", class: "number", cell: ({ totals }) => count(totals.requests) },
  { title: "Errors", class: "number wide", cell: ({ totals }) => <ErrorCount errors={totals.errors} /> },
  { title: "Tokens", class: "number wide", cell: ({ totals }) => <Tokens usage={totals.usage} /> },
  { title: "Cost", class: "number", cell: ({ totals }) => <TotalCost totals={totals} /> },
  { title: "Last call", class: "number muted", cell: ({ lastCallAt }) => <Ago time={lastCallAt} /> },
];

export function SessionsPage({ query }: { query: URLSearchParams }): VNode {
  const cursor = query.get("cursor");
  const sessions = useResource<Page<ListedSession>>(withQuery("/sessions", { cursor }), () => 5000);
  return (
    <>
      <PageHeader title="Sessions" />
      <Loaded from={sessions}>
        {({ data, nextCursor }) => (
          <>
            <div class="card">
              {data.length > 0 ? (
                <Table rows={data} columns={COLUMNS} keyOf={({ sessionId, key }) => links.session(sessionId, key)} />
              ) : (
                <Empty title="No sessions yet">
                  Calls that send the same <code>x-session-id</code> header are gathered here. Those without one are
                  still linked into <a href="#/conversations">conversations</a>.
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

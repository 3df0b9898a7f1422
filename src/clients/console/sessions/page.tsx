import type { VNode } from "preact";
import type { SessionCall, SessionState } from "../../../log/sessions/state.ts";
import { spentIn } from "../../../records/conversations/story.ts";
import type { Score } from "../../../records/types.ts";
import { EraseButton } from "../erasures/erase.tsx";
import { count, dateTime, duration, targetOf, words } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { links, withQuery } from "../lib/router.ts";
import { Scores } from "../scores/scores.tsx";
import { Ago, ErrorCount, Tokens, TotalCost } from "../ui/figures.tsx";
import { Badge, Card, type Column, PageHeader, Table } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";
import { StoryView } from "./story.tsx";

type ScoredSession = SessionState & { scores: Score[] };

const ACTIVE_COLUMNS: Column<SessionCall>[] = [
  {
    title: "Model",
    class: "fill",
    cell: (call) => (
      <a class="row-link" href={links.request(call.requestId)}>
        {targetOf(call)}
      </a>
    ),
  },
  { title: "Stage", cell: ({ stage }) => <Badge tone="busy">{words(stage ?? "starting")}</Badge> },
  { title: "So far", class: "number", cell: ({ timestamp }) => duration(Math.max(0, Date.now() - timestamp)) },
];

const PROVIDER_COLUMNS: Column<[string, SessionState["providers"][string]]>[] = [
  { title: "Provider", class: "fill", cell: ([name]) => name },
  { title: "Requests", class: "number", cell: ([, { requests }]) => count(requests) },
  { title: "Errors", class: "number", cell: ([, { errors }]) => <ErrorCount errors={errors} /> },
  { title: "Last sent", class: "number", cell: ([, { lastSentAt }]) => <Ago time={lastSentAt} /> },
  { title: "Last received", class: "number", cell: ([, { lastReceivedAt }]) => <Ago time={lastReceivedAt} /> },
  { title: "Tokens", class: "number wide", cell: ([, { usage }]) => <Tokens usage={usage} /> },
  { title: "Cost", class: "number wide", cell: ([, totals]) => <TotalCost totals={totals} /> },
];

function Session({ session, query }: { session: ScoredSession; query: URLSearchParams }): VNode {
  const { totals, active, key } = session;
  const providers = Object.entries(session.providers);
  return (
    <>
      <StoryView
        source={{ path: `/sessions/${encodeURIComponent(idIn(query))}/turns`, key }}
        query={query}
        finished={totals.requests - active.length}
        inFlight={active.map(({ requestId }) => requestId)}
        lastActiveAt={session.lastActiveAt}
        spentOf={(story) => spentIn(session, story)}
      >
        <Scores scores={session.scores} />
      </StoryView>
      {active.length > 0 && (
        <Card title="In flight">
          <Table rows={active} columns={ACTIVE_COLUMNS} keyOf={(call) => call.requestId} />
        </Card>
      )}
      {providers.length > 0 && (
        <Card title="Providers" aside="each attempt is a request">
          <Table rows={providers} columns={PROVIDER_COLUMNS} keyOf={([name]) => name} />
        </Card>
      )}
    </>
  );
}

function idIn(query: URLSearchParams): string {
  return query.get("id") || "none";
}

export function SessionPage({ query }: { query: URLSearchParams }): VNode {
  const id = idIn(query);
  const key = query.get("key") ?? "default";
  const session = useResource<ScoredSession>(withQuery(`/sessions/${encodeURIComponent(id)}`, { key }), () => 2000);
  const subtitle = session.data && `Key ${key}, since ${dateTime(session.data.createdAt)}`;
  const inFlight = session.data?.active.length ?? 0;
  const badge = inFlight > 0 && <Badge tone="busy">{count(inFlight)} in flight</Badge>;
  return (
    <>
      <PageHeader title={id} parent={["Sessions", "#/sessions"]} badge={badge} subtitle={subtitle}>
        <a class="button" href={links.requests({ session: id, key })}>
          All its requests
        </a>
        {session.data && <EraseButton what={{ session: id, key }} />}
      </PageHeader>
      <Loaded from={session}>
        {(data) => <Session key={JSON.stringify([id, key, query.get("cursor")])} session={data} query={query} />}
      </Loaded>
    </>
  );
}

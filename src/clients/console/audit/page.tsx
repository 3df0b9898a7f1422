import type { VNode } from "preact";
import type { AuditLine } from "../../../records/system-message.ts";
import { dateTime } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { here, links, withQuery } from "../lib/router.ts";
import type { Page } from "../lib/types.ts";
import { Pager } from "../ui/controls.tsx";
import { Badge, type Column, PageHeader, Table } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";

const MEANS = { secret: "ADMIN_API_KEY", key: "Issued key", access: "Access" };

/** A digest's start is enough to tell it from the others. */
function withShortDigests(text: string): string {
  return text.replace(/(sha256:[0-9a-f]{12})[0-9a-f]{52}/g, "$1…");
}

function Action({ line: { metadata, requestId } }: { line: AuditLine }): VNode {
  const action = withShortDigests(`${metadata.method} ${metadata.path}`);
  const details = Object.entries({ ...metadata.query, ...metadata.details })
    .map(([name, value]) => `${name}: ${typeof value === "string" ? value : JSON.stringify(value)}`)
    .join(" · ");
  return (
    <span class="two-lines">
      <span class="mono" title={metadata.path}>
        {requestId ? <a href={links.request(requestId)}>{action}</a> : action}
      </span>
      <span class="muted small" title={details}>
        {withShortDigests(details)}
      </span>
    </span>
  );
}

const COLUMNS: Column<AuditLine>[] = [
  {
    title: "Who",
    cell: ({ metadata: { actor }, timestamp }) => (
      <span class="two-lines">
        <a href={here({ actor, cursor: null })}>{actor}</a>
        <span class="muted small">{dateTime(timestamp)}</span>
      </span>
    ),
  },
  { title: "What", class: "fill all", cell: (line) => <Action line={line} /> },
  { title: "By", class: "muted wide", cell: ({ metadata }) => MEANS[metadata.via] },
  {
    title: "Result",
    cell: ({ metadata: { status, error } }) =>
      status < 400 ? <Badge tone="good">Done</Badge> : <Badge tone="bad">{`${status} ${error ?? ""}`}</Badge>,
  },
];

export function AuditPage({ query }: { query: URLSearchParams }): VNode {
  const [actor, cursor] = [query.get("actor"), query.get("cursor")];
  const trail = useResource<Page<AuditLine>>(withQuery("/audit", { actor, cursor }));
  return (
    <>
      <PageHeader
        title={actor ?? "Audit"}
        parent={actor ? ["Audit", "#/audit"] : undefined}
        subtitle="Who changed, exported or erased what."
      />
      <Loaded from={trail}>
        {({ data, nextCursor }) => (
          <>
            <div class="card">
              {data.length > 0 ? (
                <Table rows={data} columns={COLUMNS} keyOf={({ id }) => id} />
              ) : (
                <Empty title="Nothing in the trail">Changes and exports are listed here while logging is on.</Empty>
              )}
            </div>
            <Pager cursor={cursor} next={nextCursor} />
          </>
        )}
      </Loaded>
    </>
  );
}

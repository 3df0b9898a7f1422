import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ErasureReport } from "../../../log/erasure/report.ts";
import { dateTime, duration, exact, words } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { here, withQuery } from "../lib/router.ts";
import type { Page } from "../lib/types.ts";
import { Button, Field, type FormValues, onSubmit, Pager } from "../ui/controls.tsx";
import { Badge, Card, type Column, Facts, PageHeader, Table } from "../ui/layout.tsx";
import { ForAdmins } from "../ui/role.tsx";
import { Empty, Failure, Loaded } from "../ui/states.tsx";
import { type Erasable, EraseDialog } from "./erase.tsx";

const OWNERS = ["user", "session", "key"] as const;
const COUNTS = [
  ["calls", "Calls"],
  ["sessions", "Sessions"],
  ["scores", "Scores"],
  ["media", "Media"],
  ["cacheEntries", "Cached answers"],
  ["files", "Files rewritten"],
] as const;

function Status({ job: { status, error } }: { job: ErasureReport }): VNode {
  if (status === "done") return <Badge tone="good">Done</Badge>;
  return error ? <Badge tone="warn">Retrying</Badge> : <Badge tone="busy">Running</Badge>;
}

const COLUMNS: Column<ErasureReport>[] = [
  {
    title: "Started",
    class: "fill",
    cell: ({ id, createdAt }) => (
      <a class="row-link" href={here({ job: id })}>
        {dateTime(createdAt)}
      </a>
    ),
  },
  { title: "Status", cell: (job) => <Status job={job} /> },
  ...COUNTS.map(([name, title]) => ({
    title,
    class: name === "calls" ? "number" : "number wide",
    cell: ({ counts }: ErasureReport) => exact(counts[name]),
  })),
];

function Form(): VNode {
  const [what, setWhat] = useState<Erasable>();
  const [problem, setProblem] = useState<string>();
  const preview = (value: FormValues): void => {
    const owners = OWNERS.filter(value).map((name) => [name, value(name)]);
    const requestIds = value("requestIds").match(/[^\s,]+/g);
    if (owners.length > 0 === (requestIds !== null)) {
      setProblem("Give either request ids, or some of user, session and key.");
      return;
    }
    setProblem(undefined);
    setWhat(requestIds ? { requestIds } : Object.fromEntries(owners));
  };
  return (
    <Card title="New erasure" aside="a call must match every field that you fill in">
      <form class="stack padded" onSubmit={onSubmit(preview)}>
        <div class="pair">
          {OWNERS.map((name) => (
            <Field key={name} label={words(name)}>
              <input name={name} autocomplete="off" />
            </Field>
          ))}
        </div>
        <Field label="Or request ids">
          <textarea name="requestIds" rows={2} placeholder="req_…, one a line" />
        </Field>
        <Failure error={problem} />
        <div class="row">
          <Button label="Show what would go" kind="primary" />
        </div>
      </form>
      {what && <EraseDialog what={what} onClose={() => setWhat(undefined)} />}
    </Card>
  );
}

function Progress({ id }: { id: string }): VNode {
  const path = `/erasures/${encodeURIComponent(id)}`;
  return (
    <Loaded from={useResource<ErasureReport>(path, (job) => (job?.status === "running" ? 700 : undefined))}>
      {(job) => (
        <Card title="Erasure" aside={<Status job={job} />}>
          <Facts
            rows={[
              ["Id", <span class="mono">{job.id}</span>],
              ["Step", job.step && words(job.step.replaceAll("-", " "))],
              ["Last try", job.error],
              ["Took", job.finishedAt && duration(job.finishedAt - job.createdAt)],
              ...COUNTS.map(([name, label]): [string, string] => [label, exact(job.counts[name])]),
            ]}
          />
        </Card>
      )}
    </Loaded>
  );
}

function History({ cursor }: { cursor: string | null }): VNode {
  const jobs = useResource<Page<ErasureReport>>(withQuery("/erasures", { cursor }), (page) =>
    page?.data.some(({ status }) => status === "running") ? 1000 : 10_000,
  );
  return (
    <Loaded from={jobs}>
      {({ data, nextCursor }) => (
        <>
          <Card title="All erasures">
            {data.length > 0 ? (
              <Table rows={data} columns={COLUMNS} keyOf={({ id }) => id} />
            ) : (
              <Empty title="Nothing has been erased">Each erasure is listed here, without whom it was for.</Empty>
            )}
          </Card>
          <Pager cursor={cursor} next={nextCursor} />
        </>
      )}
    </Loaded>
  );
}

export function ErasuresPage({ query }: { query: URLSearchParams }): VNode {
  const job = query.get("job");
  // A new job empties the form, which names whom it is for, and is listed at once.
  return (
    <div key={job} class="stack">
      <PageHeader title="Erasures" />
      {job && <Progress id={job} />}
      <ForAdmins>
        <Form />
      </ForAdmins>
      <History cursor={query.get("cursor")} />
    </div>
  );
}

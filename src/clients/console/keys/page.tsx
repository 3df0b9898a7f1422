import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { requestJson } from "../lib/api.ts";
import { count, dateTime, day, usd, words } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { links, withQuery } from "../lib/router.ts";
import type { Page } from "../lib/types.ts";
import { Button, Pager } from "../ui/controls.tsx";
import { Badge, type Column, PageHeader, Table } from "../ui/layout.tsx";
import { ForAdmins } from "../ui/role.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { BudgetsDialog, ConfirmDialog, Meter, SecretDialog } from "./dialogs.tsx";
import { KeyForm } from "./form.tsx";
import { type Key, keyPath, PERIODS } from "./types.ts";

function Status({ of: { revokedAt, expiresAt } }: { of: Key }): VNode {
  if (revokedAt) return <Badge>Revoked</Badge>;
  if (!expiresAt) return <Badge tone="good">Active</Badge>;
  return (
    <span title={dateTime(expiresAt)}>
      {expiresAt <= Date.now() ? <Badge tone="warn">Expired</Badge> : <Badge tone="good">Until {day(expiresAt)}</Badge>}
    </span>
  );
}

function Allowance({ of: { role, models, limits, userBudget, sessionBudget } }: { of: Key }): VNode {
  if (role === "reader") return <span class="muted">Reads the log, and makes no calls</span>;
  const rules = [
    limits?.rpm && `${count(limits.rpm)} requests/min`,
    limits?.tpm && `${count(limits.tpm)} tokens/min`,
    limits?.concurrency && `${count(limits.concurrency)} at once`,
    userBudget && `${usd(userBudget.usd)} ${PERIODS[userBudget.period]} per user`,
    sessionBudget && `${usd(sessionBudget.usd)} ${PERIODS[sessionBudget.period]} per session`,
  ];
  return (
    <span class="two-lines">
      <span>{models ? models.join(", ") || "No models" : "All models"}</span>
      <span class="muted small">{rules.filter(Boolean).join(" · ") || "No limits"}</span>
    </span>
  );
}

const COLUMNS: Column<Key>[] = [
  {
    title: "Name",
    cell: ({ name, prefix }) => (
      <span class="two-lines">
        <a href={links.requests({ key: name })}>{name}</a>
        <span class="muted mono">{prefix}…</span>
      </span>
    ),
  },
  { title: "Role", cell: ({ role }) => words(role) },
  { title: "Status", cell: (key) => <Status of={key} /> },
  { title: "May use", class: "fill wide", cell: (key) => <Allowance of={key} /> },
  {
    title: "Budget",
    cell: ({ spending }) => (spending ? <Meter spending={spending} /> : <span class="muted">No budget</span>),
  },
];

const REVOKING = "Within 30 seconds, this key will be refused. Its records stay. This cannot be undone.";
const ROTATING = "The key gets a new secret and keeps its settings. Within 30 seconds, the old secret will be refused.";

export function KeysPage({ query }: { query: URLSearchParams }): VNode {
  const [dialog, open] = useState<VNode | null>(null);
  const cursor = query.get("cursor");
  const keys = useResource<Page<Key>>(withQuery("/keys", { cursor }), () => 10_000);
  const onClose = (): void => {
    open(null);
    keys.reload();
  };
  const onSaved = (secret: string | undefined): void =>
    secret ? open(<SecretDialog {...{ secret, onClose }} />) : onClose();
  const edit = (existing?: Key): void => open(<KeyForm {...{ existing, onSaved, onClose }} />);
  const showBudgets = (name: string): void => open(<BudgetsDialog {...{ name, onClose }} />);

  const actions = (key: Key): VNode => {
    const confirm = (verb: string, consequence: string, method: string, route: string): VNode => {
      const act = async (): Promise<void> =>
        onSaved((await requestJson<{ key?: string }>(keyPath(key) + route, { method })).key);
      return (
        <Button
          label={verb}
          onClick={() => open(<ConfirmDialog name={key.name} {...{ verb, consequence, act, onClose }} />)}
        />
      );
    };
    return (
      <span class="row actions">
        <Button label="Budgets" onClick={() => showBudgets(key.name)} />
        {!key.revokedAt && (
          <ForAdmins>
            <Button label="Edit" onClick={() => edit(key)} />
            {confirm("Rotate", ROTATING, "POST", "/rotate")}
            {confirm("Revoke", REVOKING, "DELETE", "")}
          </ForAdmins>
        )}
      </span>
    );
  };
  return (
    <>
      <PageHeader
        title="Keys"
        subtitle="Give each application and person a key, with its own role, models, limits and budget."
      >
        <Button label="Default key's budgets" onClick={() => showBudgets("default")} />
        <ForAdmins>
          <Button label="New key" kind="primary" icon="plus" onClick={() => edit()} />
        </ForAdmins>
      </PageHeader>
      <Loaded from={keys}>
        {({ data, nextCursor }) => (
          <>
            <div class="card keys">
              {data.length > 0 ? (
                <Table
                  rows={data}
                  columns={[...COLUMNS, { title: "Actions", class: "number", cell: actions }]}
                  keyOf={({ name }) => name}
                />
              ) : (
                <Empty title="No keys yet">
                  Until you make one, callers share <code>GATEWAY_API_KEY</code>, which records name{" "}
                  <code>default</code>.
                </Empty>
              )}
            </div>
            <Pager cursor={cursor} next={nextCursor} labels={["First", "Next"]} />
          </>
        )}
      </Loaded>
      {dialog}
    </>
  );
}

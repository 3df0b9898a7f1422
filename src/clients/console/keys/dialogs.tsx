import type { VNode } from "preact";
import { day, NONE, usd, words } from "../lib/format.ts";
import { useAction, useResource } from "../lib/hooks.ts";
import { withQuery } from "../lib/router.ts";
import { Button, CopyButton, Dialog } from "../ui/controls.tsx";
import { type Column, Table } from "../ui/layout.tsx";
import { Empty, Failure, Loaded } from "../ui/states.tsx";
import { PERIODS, type ScopedSpending, type Spending } from "./types.ts";

export function Meter({ spending: { usd: limit, spent, held, period } }: { spending: Spending }): VNode {
  const used = limit > 0 ? Math.min(1, (spent + held) / limit) : 1;
  return (
    <span class="two-lines">
      <span>
        {usd(spent)}{" "}
        <span class="muted">
          of {usd(limit)} {PERIODS[period]}
          {held > 0 && `, ${usd(held)} held`}
        </span>
      </span>
      <span class={`meter ${used >= 1 ? "bad" : used >= 0.8 ? "warn" : "busy"}`}>
        <i style={{ width: `${100 * used}%` }} />
      </span>
    </span>
  );
}

const BUDGET_COLUMNS: Column<ScopedSpending>[] = [
  { title: "For", class: "fill", cell: ({ scope, id }) => `${words(scope)} ${id}` },
  { title: "Spent", cell: (spending) => <Meter spending={spending} /> },
  { title: "Left", class: "number", cell: ({ remaining }) => usd(Math.max(0, remaining)) },
  { title: "Resets (UTC)", class: "number wide", cell: ({ resetsAt }) => (resetsAt ? day(resetsAt, "UTC") : NONE) },
];

export function BudgetsDialog({ name, onClose }: { name: string; onClose: () => void }): VNode {
  const budgets = useResource<{ data: ScopedSpending[] }>(withQuery("/budgets", { key: name }), () => 5000);
  return (
    <Dialog title={`Budgets of ${name}`} onClose={onClose}>
      <Loaded from={budgets}>
        {({ data }) =>
          data.length > 0 ? (
            <Table rows={data} columns={BUDGET_COLUMNS} keyOf={({ scope, id }) => `${scope} ${id}`} />
          ) : (
            <Empty title="Nothing to show">
              The key has no budget, and no user or session with a budget has spent yet.
            </Empty>
          )
        }
      </Loaded>
    </Dialog>
  );
}

export function SecretDialog({ secret, onClose }: { secret: string; onClose: () => void }): VNode {
  return (
    <Dialog title="Your new key" onClose={onClose}>
      <div class="stack">
        <p>Copy it now. It cannot be shown again.</p>
        <code class="secret">{secret}</code>
        <CopyButton label="Copy the key" kind="primary" text={() => secret} />
      </div>
    </Dialog>
  );
}

interface ConfirmProps {
  verb: string;
  name: string;
  consequence: string;
  act: () => Promise<void>;
  onClose: () => void;
}

export function ConfirmDialog({ verb, name, consequence, act, onClose }: ConfirmProps): VNode {
  const { isBusy, error, run } = useAction();
  return (
    <Dialog title={`${verb} ${name}?`} onClose={onClose}>
      <div class="stack">
        <p>{consequence}</p>
        <Failure error={error} />
        <Button label={`${verb} the key`} kind="danger" disabled={isBusy} onClick={() => run(act)} />
      </div>
    </Dialog>
  );
}

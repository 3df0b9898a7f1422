import type { VNode } from "preact";
import {
  CAUSE_NAMES,
  CONTRIBUTORS,
  type Contributor,
  type CostChange,
  caveatsOf,
  nameParts,
  whyNoChange,
} from "../../../records/spending/report.ts";
import type { Cause, Waste, WasteReport } from "../../../records/spending/waste.ts";
import { clock, count, day, percent, plural, usd, words } from "../lib/format.ts";
import { useResource } from "../lib/hooks.ts";
import { links, withQuery } from "../lib/router.ts";
import { Card, Table } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";

/** Finding the sessions behind a change reads every call of both periods, so this is asked seldom. */
const REFRESH_MS = 300_000;
const LISTED = 3;

const known = (amount: number | null): string => (amount === null ? "unknown" : usd(amount));
const moment = (time: number): string => `${day(time)}, ${clock(time, "short")}`;

function Change({ amount }: { amount: number }): VNode {
  if (amount === 0) return <span class="change">No change</span>;
  return (
    <span class={`change ${amount > 0 ? "bad" : "good"}`}>{(amount > 0 ? "+" : "−") + usd(Math.abs(amount))}</span>
  );
}

/** Bars on one scale, to the right of 0 for what cost more and to the left for what saved. */
function Parts({ report }: { report: CostChange }): VNode {
  const parts = nameParts(report, count);
  const amounts = parts.map((part) => part.usd);
  const [low, high] = [Math.min(0, ...amounts), Math.max(0, ...amounts)];
  const share = (amount: number): string => `${(100 * amount) / (high - low)}%`;
  return (
    <ul class="cost-parts">
      {parts.map(({ name, usd: amount, evidence }) => (
        <li key={name}>
          <span>
            <b>{name}</b> <span class="muted small">{evidence}</span>
          </span>
          <span class={amount > 0 ? "bad" : "good"}>
            <i style={{ marginLeft: share(Math.min(0, amount) - low), width: share(Math.abs(amount)) }} />
          </span>
          <Change amount={amount} />
        </li>
      ))}
    </ul>
  );
}

function Behind({ report: { behind, previous } }: { report: CostChange }): VNode {
  const from = new Date(previous?.from ?? 0).toISOString();
  const row = (kind: string, { group, key, ...costs }: Contributor): VNode => {
    const link = group !== null && (key ? links.session(group, key) : links.requests({ from, [kind]: group }));
    return (
      <li key={JSON.stringify([group, key])}>
        {link ? (
          <a href={link} title={group}>
            {group}
          </a>
        ) : (
          <span class="muted">No {kind}</span>
        )}
        <span class="muted small">
          {known(costs.previous)} → {known(costs.current)}
        </span>
        <Change amount={costs.change} />
      </li>
    );
  };
  return (
    <div class="cost-behind">
      {CONTRIBUTORS.filter((kind) => behind[kind]?.some(({ group }) => group !== null)).map((kind) => (
        <div key={kind}>
          <h3>{words(kind)}</h3>
          <ul>{behind[kind]?.map((one) => row(kind.slice(0, -1), one))}</ul>
        </div>
      ))}
    </div>
  );
}

function Explanation({ report }: { report: CostChange }): VNode {
  const { previous, current, change } = report;
  if (!previous || change === null) return <p class="cost-change muted">{whyNoChange(report)}</p>;
  const caveats = caveatsOf(report).join(" ");
  return (
    <div class="cost-change">
      <p class="row">
        <span class="stat-value">
          <Change amount={change} />
        </span>
        <span class="muted">
          {usd(previous.cost ?? 0)} → {usd(current.cost ?? 0)}
          {previous.cost && change
            ? `, ${change > 0 ? "up" : "down"} ${percent(Math.abs(change) / previous.cost)}`
            : ""}
        </span>
      </p>
      <Parts report={report} />
      <Behind report={report} />
      {caveats && <p class="muted small">{caveats}</p>}
    </div>
  );
}

export function WhyCostChanged({ from }: { from: string }): VNode {
  const report = useResource<CostChange>(
    withQuery("/stats/cost-change", { from, limit: `${LISTED}` }),
    () => REFRESH_MS,
  );
  const previous = report.data?.previous;
  return (
    <Card title="Why the cost changed" aside={previous && `against ${moment(previous.from)} to ${moment(previous.to)}`}>
      <Loaded from={report}>{(data) => <Explanation report={data} />}</Loaded>
    </Card>
  );
}

function wasted({ usd: amount, unpriced }: Waste): string {
  return (amount !== null && unpriced > 0 ? "≥ " : "") + known(amount);
}

export function CacheWaste({ waste, from }: { waste: WasteReport | null; from: string }): VNode {
  const rows = Object.entries(waste?.byCause ?? {}) as [Cause, Waste][];
  const name = ([cause]: [Cause, Waste]): VNode => (
    <a class="row-link" href={links.requests({ from, cacheBreak: cause })}>
      {CAUSE_NAMES[cause]}
    </a>
  );
  return (
    <Card title="Cache waste">
      {!waste && <Empty title="Unknown">These calls were recorded before breaks were looked for.</Empty>}
      {waste?.count === 0 && <Empty title="No cache breaks in this period" />}
      {waste && waste.count > 0 && (
        <>
          <p class="cost-change">
            <span class="stat-value">{wasted(waste)}</span>
            <span class="muted">
              {plural(waste.count, "turn")} paid again for {count(waste.tokens)} tokens
            </span>
          </p>
          <Table
            rows={rows}
            keyOf={([cause]) => cause}
            columns={[
              { title: "Cause", class: "fill all", cell: name },
              { title: "Turns", class: "number", cell: ([, one]) => count(one.count) },
              { title: "Wasted", class: "number", cell: ([, one]) => wasted(one) },
            ]}
          />
        </>
      )}
      {waste && waste.uncheckedCalls > 0 && (
        <footer class="muted small">{plural(waste.uncheckedCalls, "older call")} not checked</footer>
      )}
    </Card>
  );
}

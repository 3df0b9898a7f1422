import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";

interface HeaderProps {
  title: string;
  /** The page above this one. */
  parent?: [label: string, link: string];
  badge?: ComponentChildren;
  subtitle?: ComponentChildren;
  children?: ComponentChildren;
}

export function PageHeader({ title, parent, badge, subtitle, children }: HeaderProps): VNode {
  useEffect(() => {
    document.title = `${title} · Waybill`;
  }, [title]);
  return (
    <header class="page-header">
      <div>
        <div class="row">
          {parent && (
            <a class="crumb" href={parent[1]}>
              {parent[0]}
            </a>
          )}
          <h1>{title}</h1>
          {badge}
        </div>
        {subtitle && <div class="row muted">{subtitle}</div>}
      </div>
      <div class="row">{children}</div>
    </header>
  );
}

export function Card(props: { title: string; aside?: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <section class="card" aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        <div class="row muted">{props.aside}</div>
      </header>
      {props.children}
    </section>
  );
}

export function Stat(props: { label: string; note?: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <div class="stat">
      <dt>{props.label}</dt>
      <dd class="stat-value">{props.children}</dd>
      {props.note && <dd class="muted small">{props.note}</dd>}
    </div>
  );
}

/** Names and values. A row without a value is left out. */
export function Facts({ rows }: { rows: [name: string, value: ComponentChildren][] }): VNode {
  const shown = rows.filter(([, value]) => value !== null && value !== undefined && value !== false && value !== "");
  return (
    <dl class="facts">
      {shown.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export type Tone = "good" | "bad" | "warn" | "busy" | "plain";

export function Badge({ tone = "plain", children }: { tone?: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ComponentChildren;
  /** `number` aligns right, `fill` is the main column (`fill all` takes all spare width), `wide` hides on a phone. */
  class?: string;
}

interface TableProps<Row> {
  rows: Row[];
  columns: Column<Row>[];
  keyOf: (row: Row) => string;
}

/** A link of class `row-link` in any cell makes its whole row clickable. */
export function Table<Row>({ rows, columns, keyOf }: TableProps<Row>): VNode {
  return (
    <div class="table-frame">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.title} scope="col" class={column.class}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map((column) => (
                <td key={column.title} class={column.class}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

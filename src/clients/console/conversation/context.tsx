import type { VNode } from "preact";
import type { ContextBreakdown } from "../../../records/conversations/context.ts";
import { count, exact } from "../lib/format.ts";

interface ListProps {
  title: string;
  rows: { label: string; tokens: number; kind?: string; count?: number }[];
  total: number;
}

function Shares({ title, rows, total }: ListProps): VNode | null {
  if (rows.length === 0) return null;
  return (
    <div>
      <h3>{title}</h3>
      {rows.map(({ label, tokens, kind, count: items }) => (
        <div class="share">
          <span class={kind ? undefined : "mono"} title={label}>
            {kind && <i class={`swatch of-${kind}`} />} {label}
            {(kind === "results" || kind === "tools") && <span class="muted"> × {items}</span>}
          </span>
          <span>~{count(tokens)}</span>
          <span class="muted">{tokens < total / 100 ? "<1" : Math.round((100 * tokens) / total)}%</span>
        </div>
      ))}
    </div>
  );
}

/** What fills one call's context. */
export function Context({ context }: { context: ContextBreakdown }): VNode {
  const { tokens, isCounted, parts, largestResults, largestTools, note } = context;
  if (parts.length === 0) return <p class="padded muted">{note}</p>;
  return (
    <div class="stack padded context">
      <div class="filling" aria-hidden="true">
        {parts.map((part) => (
          <i key={part.kind} class={`of-${part.kind}`} style={{ flexGrow: part.tokens }} title={part.label} />
        ))}
      </div>
      <div class="shares">
        <Shares title={`${isCounted ? "" : "~"}${exact(tokens)} tokens`} rows={parts} total={tokens} />
        <Shares title="Largest tool results" rows={largestResults} total={tokens} />
        <Shares title="Largest tool definitions" rows={largestTools} total={tokens} />
      </div>
      <p class="muted small">{note}</p>
    </div>
  );
}

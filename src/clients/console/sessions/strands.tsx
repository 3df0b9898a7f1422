import type { VNode } from "preact";
import type { Story, Strand } from "../../../records/conversations/story.ts";
import { plural } from "../lib/format.ts";
import { links } from "../lib/router.ts";
import { TotalCost } from "../ui/figures.tsx";
import { Card } from "../ui/layout.tsx";

const MAX_LISTED = 12;

/** The class that gives a conversation its colour, in the chart and in the transcript. */
export function toneOf({ name, agent }: Strand): string {
  return name === null ? "main" : agent === null ? "aside" : "agent";
}

export function Strands({ story: { strands } }: { story: Story }): VNode | null {
  if (strands.length < 2) return null;
  const others = strands.slice(1).sort((a, b) => (b.totals.cost ?? 0) - (a.totals.cost ?? 0));
  return (
    <Card title="Conversations">
      <ul class="strands">
        {[strands[0] as Strand, ...others].slice(0, MAX_LISTED).map((strand) => (
          <li key={strand.id} class={toneOf(strand)}>
            <a href={strand.id ? links.conversation(strand.id) : undefined}>{strand.name ?? "Main conversation"}</a>
            <span class="muted">{plural(strand.totals.calls, "call")}</span>
            <TotalCost totals={strand.totals} />
          </li>
        ))}
      </ul>
      {strands.length > MAX_LISTED && <footer class="muted">and {strands.length - MAX_LISTED} that cost less</footer>}
    </Card>
  );
}

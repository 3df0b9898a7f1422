import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import type { ContextBreakdown } from "../../../records/conversations/context.ts";
import type { Story } from "../../../records/conversations/story.ts";
import { Context } from "../conversation/context.tsx";
import { recordPath } from "../lib/api.ts";
import { useResource } from "../lib/hooks.ts";
import { Choice } from "../ui/controls.tsx";
import { Card } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";

function ContextOf({ id }: { id: string }): VNode {
  const context = useResource<ContextBreakdown>(`${recordPath(id)}/context`);
  // The last one stays while the next loads, so that a live session's page does not jump with each turn.
  const shown = useRef<ContextBreakdown>(undefined);
  shown.current = context.data ?? shown.current;
  return <Loaded from={{ ...context, data: shown.current }}>{(data) => <Context context={data} />}</Loaded>;
}

export function ContextCard({ story, choice }: { story: Story; choice: string | null }): VNode | null {
  const { fullest, latest } = story;
  if (!fullest || !latest) return null;
  const current = choice === "latest" ? "latest" : "fullest";
  const options: [string, string][] = [
    ["fullest", `Fullest: turn ${fullest.number}`],
    ["latest", `Latest: turn ${latest.number}`],
  ];
  const aside =
    fullest === latest ? (
      `at turn ${latest.number}`
    ) : (
      <Choice label="Which turn" parameter="context" current={current} options={options} />
    );
  return (
    <Card title="What fills the context" aside={aside}>
      <ContextOf id={(current === "latest" ? latest : fullest).call.requestId} />
    </Card>
  );
}

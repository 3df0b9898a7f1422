import type { VNode } from "preact";
import { duration } from "../lib/format.ts";
import { useBlobUrl } from "../lib/hooks.ts";
import { links } from "../lib/router.ts";
import { useRecord } from "../request/use-record.ts";
import { CallCost, Tokens } from "../ui/figures.tsx";
import { Badge, Card } from "../ui/layout.tsx";
import { Failure } from "../ui/states.tsx";
import { Fold } from "../ui/text.tsx";
import type { Turn } from "./chat.ts";
import type { Run } from "./run.ts";

export function Thumbnail({ file }: { file: File }): VNode {
  return <img class="thumbnail" src={useBlobUrl(file)} alt={file.name} />;
}

/** The figures are the record's own, so they agree with the rest of the console. */
function Receipt({ id }: { id: string }): VNode | null {
  const { data: record } = useRecord(id);
  if (!record?.usage) return null;
  return (
    <footer class="row figures muted small">
      <span>{duration(record.duration)}</span>
      <span>first token {duration(record.timeToFirstToken)}</span>
      <span>
        <Tokens usage={record.usage} /> tokens
      </span>
      <span>
        cost <CallCost call={record} />
      </span>
      {record.finishReason !== "stop" && <span>{record.finishReason}</span>}
    </footer>
  );
}

function RunView({ run }: { run: Run }): VNode {
  const { model, state, reasoning, text, error, requestId } = run;
  const aside = (
    <>
      {state === "running" && <Badge tone="busy">Answering</Badge>}
      {state === "stopped" && <Badge tone="warn">Stopped</Badge>}
      {requestId && <a href={links.request(requestId)}>Open record</a>}
    </>
  );
  return (
    <Card title={model} aside={aside}>
      <div class="parts padded" aria-live="polite" aria-busy={state === "running"}>
        {reasoning && (
          <Fold class="fold reasoning" summary="Thinking" startsOpen>
            <p class="prose">{reasoning}</p>
          </Fold>
        )}
        {text && <p class="prose">{text}</p>}
        <Failure error={error} />
      </div>
      {requestId && state !== "running" && <Receipt id={requestId} />}
    </Card>
  );
}

export function TurnView({ turn }: { turn: Turn }): VNode {
  return (
    <>
      <div class="asked parts">
        {turn.text && <p class="prose">{turn.text}</p>}
        {turn.images.map((file) => (
          <Thumbnail file={file} />
        ))}
      </div>
      <div class={turn.runs.length > 1 ? "halves" : undefined}>
        {turn.runs.map((run) => (
          <RunView run={run} />
        ))}
      </div>
    </>
  );
}

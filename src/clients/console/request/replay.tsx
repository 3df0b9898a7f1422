import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { CallRecord } from "../../../records/types.ts";
import { errorOf, recordPath, send } from "../lib/api.ts";
import { useAction } from "../lib/hooks.ts";
import { go, links } from "../lib/router.ts";
import { Button, Dialog, Field, ModelInput, onSubmit } from "../ui/controls.tsx";
import { Failure, Notice } from "../ui/states.tsx";

const MODES = {
  live: ["Live", "Sends the request to a provider again, at the usual cost."],
  recorded: ["Recorded", "Plays the stored answer back, with no provider call."],
};

/** Gives the id of the new record. A replay that fails at the provider has one too; one that is refused has none. */
async function replay(id: string, body: object, signal: AbortSignal): Promise<string> {
  const headers = { "x-waybill-debug": "true" };
  const response = await send(`${recordPath(id)}/replay`, { body, headers, signal });
  // Leaving before the end would be recorded as hanging up.
  const text = await response.text();
  const newId = response.headers.get("x-request-id");
  if (newId && (response.ok || (await send(recordPath(newId), { signal })).ok)) return newId;
  throw errorOf(response.status, text);
}

function ChangedBodyNotice({ record }: { record: CallRecord }): VNode | null {
  const changes = record.request?.changes ?? [];
  if (changes.length === 0) return null;
  return (
    <Notice tone="warn">
      Parts of the stored request were {changes.join(" and ")}, so a replay is not exactly what the caller sent.
    </Notice>
  );
}

export function ReplayDialog({ record, onClose }: { record: CallRecord; onClose: () => void }): VNode {
  const [mode, setMode] = useState("live");
  const { isBusy, error, run } = useAction();
  const leaving = useMemo(() => new AbortController(), []);
  useEffect(() => () => leaving.abort(), []);
  const start = async (model: string): Promise<void> => {
    const body = { mode, ...(model && model !== record.requestedModel && { model }) };
    go(links.compare(record.requestId, await replay(record.requestId, body, leaving.signal)));
  };
  return (
    <Dialog title="Replay this call" onClose={onClose}>
      <form class="stack" onSubmit={onSubmit((value) => run(() => start(value("model"))))}>
        {Object.entries(MODES).map(([name, [label, meaning]]) => (
          <label key={name} class="option">
            <input type="radio" name="mode" checked={mode === name} onChange={() => setMode(name)} />
            <span class="two-lines">
              <b>{label}</b> <span class="muted">{meaning}</span>
            </span>
          </label>
        ))}
        {mode === "live" && (
          <Field label="Model">
            <ModelInput name="model" initial={record.requestedModel ?? ""} />
          </Field>
        )}
        {mode === "live" && <ChangedBodyNotice record={record} />}
        <Failure error={error} />
        <Button label={isBusy ? "Replaying…" : "Replay and compare"} kind="primary" disabled={isBusy} />
      </form>
    </Dialog>
  );
}

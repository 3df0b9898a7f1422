import type { VNode } from "preact";
import type { PromptInfo } from "../../../controls/prompts/types.ts";
import { type CallOptions, promptPath, request } from "../lib/api.ts";
import { useAction } from "../lib/hooks.ts";
import { Button, onSubmit } from "../ui/controls.tsx";
import { Badge, Card } from "../ui/layout.tsx";
import { ForAdmins } from "../ui/role.tsx";
import { Failure } from "../ui/states.tsx";

export function LabelBadge({ label, version }: { label: string; version?: number }): VNode {
  return (
    <Badge tone={label === "production" ? "good" : label === "latest" ? "plain" : "busy"}>
      {version ? `${label}: v${version}` : label}
    </Badge>
  );
}

/** The labels of the version that is shown. Adding one takes it from any other version. */
export function Labels({ of, onChanged }: { of: PromptInfo; onChanged: () => void }): VNode {
  const { isBusy, error, run } = useAction();
  const change = (label: string, options: CallOptions): void =>
    run(() => request(`${promptPath(of.name)}/labels/${encodeURIComponent(label)}`, options).then(onChanged));
  const move = (label: string): void => change(label, { method: "PUT", body: { version: of.version } });
  const remove = (label: string): void => change(label, { method: "DELETE" });
  return (
    <Card title="Labels" aside={`of version ${of.version}`}>
      <div class="stack padded">
        <div class="row">
          {of.labels.map((label) => (
            <span key={label} class="prompt-label">
              <LabelBadge label={label} />
              {label !== "latest" && (
                <ForAdmins>
                  <Button label={`Remove ${label}`} kind="bare" icon="close" onClick={() => remove(label)} />
                </ForAdmins>
              )}
            </span>
          ))}
          {of.labels.length === 0 && <span class="muted">None</span>}
        </div>
        <ForAdmins>
          <form key={of.labels.join()} class="pair" onSubmit={onSubmit((value) => move(value("label")))}>
            <input name="label" aria-label="Label" required autocomplete="off" placeholder="staging" />
            <Button label="Move label here" disabled={isBusy} />
          </form>
          {!of.labels.includes("production") && (
            <Button label="Put in production" disabled={isBusy} onClick={() => move("production")} />
          )}
        </ForAdmins>
        <Failure error={error} />
        <p class="muted small">Callers follow a label within 30 seconds.</p>
      </div>
    </Card>
  );
}

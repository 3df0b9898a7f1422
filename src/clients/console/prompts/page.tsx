import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Prompt, PromptInfo } from "../../../controls/prompts/types.ts";
import { promptPath, request } from "../lib/api.ts";
import { dateTime } from "../lib/format.ts";
import { useAction, useResource } from "../lib/hooks.ts";
import { go, links } from "../lib/router.ts";
import { Button, Dialog } from "../ui/controls.tsx";
import { Card, PageHeader } from "../ui/layout.tsx";
import { ForAdmins } from "../ui/role.tsx";
import { Failure, Loaded, Notice } from "../ui/states.tsx";
import { PromptEditor } from "./editor.tsx";
import { LabelBadge, Labels } from "./labels.tsx";
import { Changes, VersionCard } from "./version.tsx";

function History({ versions, shown }: { versions: PromptInfo[]; shown: number }): VNode {
  return (
    <Card title="History">
      <nav class="prompt-history" aria-label="Versions">
        {versions.map(({ name, version, labels, note, createdAt }) => (
          <a key={version} href={links.prompt(name, version)} aria-current={version === shown}>
            <span class="row">
              <b>Version {version}</b>
              {labels.map((label) => (
                <LabelBadge key={label} label={label} />
              ))}
            </span>
            {note && <span>{note}</span>}
            <span class="muted small">{dateTime(createdAt)}</span>
          </a>
        ))}
      </nav>
    </Card>
  );
}

function DeleteDialog({ name, onClose }: { name: string; onClose: () => void }): VNode {
  const { isBusy, error, run } = useAction();
  const remove = (): Promise<void> => request(promptPath(name), { method: "DELETE" }).then(() => go("#/prompts"));
  return (
    <Dialog title={`Delete ${name}?`} onClose={onClose}>
      <div class="stack">
        <p>All its versions go, and within 30 seconds calls that name it will be refused. This cannot be undone.</p>
        <Failure error={error} />
        <Button label="Delete the prompt" kind="danger" disabled={isBusy} onClick={() => run(remove)} />
      </div>
    </Dialog>
  );
}

interface VersionsProps {
  name: string;
  versions: PromptInfo[];
  query: URLSearchParams;
  reload: () => void;
}

function Versions({ name, versions, query, reload }: VersionsProps): VNode {
  const shown = Number(query.get("version") ?? versions[0]?.version);
  const prompt = useResource<Prompt>(`${promptPath(name)}/versions/${shown}`);
  // Kept apart from what is shown, so that looking through the history does not lose a draft.
  const [base, setBase] = useState<Prompt>();
  const [isDeleting, setDeleting] = useState(false);
  const info = versions.find(({ version }) => version === shown);
  const others = versions.filter(({ version }) => version !== shown);
  const from = Number(query.get("from")) || (others.find(({ version }) => version < shown) ?? others.at(-1))?.version;
  const onSaved = ({ version }: Prompt): void => {
    setBase(undefined);
    reload();
    go(links.prompt(name, version));
  };
  return (
    <>
      <PageHeader title={name} parent={["Prompts", "#/prompts"]} subtitle={info?.description}>
        <ForAdmins>
          <Button label="Delete" onClick={() => setDeleting(true)} />
          <Button label="Edit" kind="primary" disabled={!prompt.data || !!base} onClick={() => setBase(prompt.data)} />
        </ForAdmins>
      </PageHeader>
      {!versions.some(({ labels }) => labels.includes("production")) && (
        <Notice tone="warn">No version is in production, so a call must ask for a version or a label.</Notice>
      )}
      <div class="with-aside">
        <div class="stack">
          {base && <PromptEditor base={base} onSaved={onSaved} onCancel={() => setBase(undefined)} />}
          <Loaded from={prompt}>
            {(loaded) => (
              <>
                <VersionCard prompt={loaded} />
                {from && <Changes prompt={loaded} from={from} others={others} />}
              </>
            )}
          </Loaded>
        </div>
        <div class="stack">
          {info && <Labels key={shown} of={info} onChanged={reload} />}
          <History versions={versions} shown={shown} />
        </div>
      </div>
      {isDeleting && <DeleteDialog name={name} onClose={() => setDeleting(false)} />}
    </>
  );
}

export function PromptPage({ name, query }: { name: string; query: URLSearchParams }): VNode {
  const history = useResource<{ versions: PromptInfo[] }>(promptPath(name));
  return (
    <Loaded from={history}>
      {({ versions }) => <Versions {...{ name, versions, query }} reload={history.reload} />}
    </Loaded>
  );
}

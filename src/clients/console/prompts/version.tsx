import type { VNode } from "preact";
import type { Prompt, PromptInfo } from "../../../controls/prompts/types.ts";
import { promptOf } from "../../../records/conversations/read.ts";
import { Messages } from "../conversation/messages.tsx";
import { promptPath } from "../lib/api.ts";
import { useResource } from "../lib/hooks.ts";
import { go, here } from "../lib/router.ts";
import { Diff } from "../request/sent.tsx";
import { Card } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";

export function VersionCard({ prompt: { version, template, variables } }: { prompt: Prompt }): VNode {
  const messages = typeof template === "string" ? [{ role: "user", content: template }] : template;
  const chips = variables.map((name) => <span key={name} class="chip mono">{`{{${name}}}`}</span>);
  return (
    <Card title={`Version ${version}`} aside={chips}>
      <Messages messages={promptOf({ messages })} />
    </Card>
  );
}

/** As lines of text, so that a changed line of a long message shows by itself. */
function asText({ template }: Prompt): string {
  return typeof template === "string"
    ? template
    : template.map(({ role, content }) => `[${role}]\n${content}`).join("\n");
}

export function Changes({ prompt, from, others }: { prompt: Prompt; from: number; others: PromptInfo[] }): VNode {
  const base = useResource<Prompt>(`${promptPath(prompt.name)}/versions/${from}`);
  const choice = (
    <select aria-label="Compare with" value={from} onChange={(event) => go(here({ from: event.currentTarget.value }))}>
      {others.map(({ version, labels }) => (
        <option key={version} value={version}>
          {[`From version ${version}`, ...labels].join(" · ")}
        </option>
      ))}
    </select>
  );
  return (
    <Card title="Changes" aside={choice}>
      <div class="padded">
        <Loaded from={base}>
          {(old) =>
            asText(old) === asText(prompt) ? (
              <p class="muted">The templates are the same.</p>
            ) : (
              <Diff
                before={asText(old)}
                after={asText(prompt)}
                names={[`Version ${from}`, `Version ${prompt.version}`]}
              />
            )
          }
        </Loaded>
      </div>
    </Card>
  );
}

import type { VNode } from "preact";
import { asObject, asText, isObject } from "../../../lib/json.ts";
import { toolsOf } from "../../../records/conversations/gemini.ts";
import { promptOf } from "../../../records/conversations/read.ts";
import type { CallRecord } from "../../../records/types.ts";
import { Answer, Messages } from "../conversation/messages.tsx";
import { plural } from "../lib/format.ts";
import { Empty } from "../ui/states.tsx";
import { Code, Fold } from "../ui/text.tsx";

const NOT_SETTINGS = [
  "model",
  "messages",
  "input",
  "system",
  "instructions",
  "tools",
  ...["contents", "content", "requests", "systemInstruction", "system_instruction", "generateContentRequest"],
  ...["query", "documents"],
];

function isShownAsMessage(name: string, value: unknown): boolean {
  return name === "prompt" ? !isObject(value) : "media_type" in asObject([value].flat()[0]);
}

function Settings({ body }: { body: unknown }): VNode | null {
  const { generationConfig, ...others } = asObject(body);
  const fields = { ...others, ...asObject(generationConfig) };
  const settings = Object.entries(fields).filter(
    ([name, value]) => !NOT_SETTINGS.includes(name) && !isShownAsMessage(name, value),
  );
  const tools = toolsOf(body);
  if (settings.length + tools.length === 0) return null;
  return (
    <div class="row settings">
      {settings.map(([name, value]) => (
        <span key={name} class="chip">
          <span class="muted">{name}</span> {asText(value).replace(/^(.{60}).+/s, "$1…")}
        </span>
      ))}
      {tools.length > 0 && (
        <Fold summary={`${plural(tools.length, "tool")} offered`}>
          <Code value={tools} />
        </Fold>
      )}
    </div>
  );
}

export function Conversation({ record }: { record: CallRecord }): VNode {
  const { request } = record;
  if (request?.changes.includes("withheld")) {
    return (
      <>
        <Settings body={request.body} />
        <Empty title="Bodies were not stored">
          <code>logging.contentFiltering.storeBodies</code> was off for this call.
        </Empty>
      </>
    );
  }
  const unreadable = request?.rawBody ?? (isObject(request?.body) ? null : request?.body);
  return (
    <>
      <Settings body={request?.body} />
      {!request && <Empty title="The request is not stored">It may be past retention.</Empty>}
      {unreadable !== null && unreadable !== undefined && (
        <div class="stack padded">
          <p class="muted">The body could not be read as a request. It arrived as:</p>
          <Code value={unreadable} />
        </div>
      )}
      <Messages messages={promptOf(request?.body)} />
      <Answer record={record} />
    </>
  );
}

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { idLabelOf, namesCall } from "../../../records/filter.ts";
import type { ListedCall } from "../../../records/types.ts";
import { requestJson } from "../lib/api.ts";
import { FAILURES, go, here, links } from "../lib/router.ts";
import type { Page } from "../lib/types.ts";
import { Button, Field, type FormValues, onSubmit } from "../ui/controls.tsx";
import { Icon } from "../ui/icon.tsx";

const OUTCOMES = {
  "": "Any outcome",
  success: "Success",
  [FAILURES]: "Any failure",
  error: "Error",
  aborted: "Aborted",
  abandoned: "Abandoned",
};
const PERIODS = {
  "": "Any time",
  "15m": "Last 15 minutes",
  "1h": "Last hour",
  today: "Today (UTC)",
  "24h": "Last 24 hours",
  "7d": "Last 7 days",
  "30d": "Last 30 days",
};
const FIELDS: [name: string, label: string, example?: string][] = [
  ["model", "Model"],
  ["provider", "Provider"],
  ["session", "Session"],
  ["user", "User"],
  ["key", "Key"],
  ["tag", "Tags", "one,two"],
  ["conversation", "Conversation"],
  ["tool", "Called tool", "Read,Bash"],
  ["status", "Status", "429,5xx"],
  ["errorCode", "Error code"],
  ["cacheBreak", "Cache break", "true, or a cause"],
  ["traceId", "Trace id"],
  ["clientRequestId", "Client's request id"],
  ["from", "From (UTC)", "today, 1w, 2026-12-20 09:30"],
  ["to", "To (UTC)", "2026-12-20"],
  ["minDuration", "Slower than (ms)"],
  ["minCost", "Dearer than (USD)"],
];
const IN_THE_BAR = ["q", "outcome", "from"];

function Select(props: {
  label: string;
  name: string;
  options: Record<string, string>;
  filter: URLSearchParams;
}): VNode {
  const value = props.filter.get(props.name) ?? "";
  const options = Object.hasOwn(props.options, value) ? props.options : { ...props.options, [value]: value };
  return (
    <select
      aria-label={props.label}
      value={value}
      onChange={(event) => go(here({ [props.name]: event.currentTarget.value, cursor: null }))}
    >
      {Object.entries(options).map(([option, label]) => (
        <option key={option} value={option}>
          {label}
        </option>
      ))}
    </select>
  );
}

/** An id opens its call, also in the short form that the tail prints. */
async function search(text: string): Promise<void> {
  if (/^req_[0-9a-f]{32}$/.test(text)) return go(links.request(text));
  // The list shows why a search fails, if it does.
  const page = idLabelOf(text)
    ? await requestJson<Page<ListedCall>>(`/requests?q=${text}`).catch(() => undefined)
    : undefined;
  const named = page?.data.find(({ requestId }) => namesCall(text, requestId));
  go(named ? links.request(named.requestId) : here({ q: text, cursor: null }));
}

export function Filters({ filter }: { filter: URLSearchParams }): VNode {
  const [isOpen, setOpen] = useState(false);
  const chips = [...filter].filter(([name]) => !IN_THE_BAR.includes(name));
  const apply = (value: FormValues): void => {
    const [, name, wanted] = /^([^=]+)=(.+)$/.exec(value("metadata")) ?? [];
    const fields = Object.fromEntries(FIELDS.map(([field]) => [field, value(field)]));
    go(here({ ...fields, ...(name && { [`metadata.${name}`]: wanted }), cursor: null }));
    setOpen(false);
  };
  return (
    <>
      <div class="row">
        <form class="search" onSubmit={onSubmit((value) => search(value("q")))}>
          <input
            type="search"
            name="q"
            aria-label="Search"
            placeholder="Search for any word, or paste an id"
            ref={(input) => {
              // The box follows the URL, but a refresh must not undo typing.
              const text = filter.get("q") ?? "";
              if (input && input.defaultValue !== text) Object.assign(input, { defaultValue: text, value: text });
            }}
          />
        </form>
        <Select label="Outcome" name="outcome" options={OUTCOMES} filter={filter} />
        <Select label="Period" name="from" options={PERIODS} filter={filter} />
        <Button label="Filters" icon="filter" pressed={isOpen} onClick={() => setOpen(!isOpen)} />
      </div>
      {isOpen && (
        <form key={String(filter)} class="card padded fields" onSubmit={onSubmit(apply)}>
          {FIELDS.map(([name, label, example]) => (
            <Field key={name} label={label}>
              <input name={name} defaultValue={filter.getAll(name).join(",")} placeholder={example} />
            </Field>
          ))}
          <Field label="Metadata">
            <input name="metadata" placeholder="name=value" pattern="[^=]+=.+" title="name=value" />
          </Field>
          <Button label="Apply" kind="primary" />
        </form>
      )}
      {chips.length > 0 && (
        <div class="row">
          {chips.map(([name, value]) => (
            <a key={name + value} class="chip" href={here({ [name]: null, cursor: null })} title="Remove this filter">
              <span class="muted">{name}</span> {value} <Icon name="close" />
            </a>
          ))}
        </div>
      )}
    </>
  );
}

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { requestJson } from "../lib/api.ts";
import { useAction } from "../lib/hooks.ts";
import { Button, Dialog, Field, type FormValues, onSubmit } from "../ui/controls.tsx";
import { Failure } from "../ui/states.tsx";
import { type Key, keyPath, PERIODS } from "./types.ts";

const ROLES: Record<Key["role"], string> = {
  caller: "Caller: makes calls",
  reader: "Reader: reads the whole log, and changes nothing",
  admin: "Admin: reads, changes and calls",
};
const LIMITS = [
  ["rpm", "Requests a minute"],
  ["tpm", "Tokens a minute"],
  ["concurrency", "Calls at once"],
] as const;
const BUDGETS = [
  ["budget", "Budget"],
  ["userBudget", "Budget for each user"],
  ["sessionBudget", "Budget for each session"],
] as const;

/** A time as a `datetime-local` field holds it. */
function localTime(time: number | null | undefined): string {
  return time ? new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 16) : "";
}

/** An empty field is null, which clears it. */
function fieldsOf(value: FormValues, key: Key | undefined): Record<string, unknown> {
  const models = value("models")
    .split(",")
    .map((name) => name.trim())
    .filter(Boolean);
  const limits = LIMITS.filter(([name]) => value(name)).map(([name]) => [name, Number(value(name))]);
  const budgets = BUDGETS.map(([name]) => [
    name,
    value(name) ? { usd: Number(value(name)), period: value(`${name}Period`) } : null,
  ]);
  const expiry = value("expiresAt");
  return {
    role: value("role"),
    // The field drops the seconds, so an expiry that was not touched is not sent.
    ...(expiry !== localTime(key?.expiresAt) && { expiresAt: expiry ? new Date(expiry).getTime() : null }),
    // An empty list allows no model, and must not turn into "all" by being left alone.
    ...(models.join() !== key?.models?.join() && { models: models.length > 0 ? models : null }),
    limits: limits.length > 0 ? Object.fromEntries(limits) : null,
    ...Object.fromEntries(budgets),
  };
}

interface KeyFormProps {
  /** The key to change. Without it, a new one is made. */
  existing?: Key;
  onSaved: (secret: string | undefined) => void;
  onClose: () => void;
}

export function KeyForm({ existing, onSaved, onClose }: KeyFormProps): VNode {
  const { isBusy, error, run } = useAction();
  const [role, setRole] = useState<string>(existing?.role ?? "caller");
  const save = async (value: FormValues): Promise<void> => {
    const fields = fieldsOf(value, existing);
    const given = Object.fromEntries(Object.entries(fields).filter(([, field]) => field !== null));
    const { key } = await (existing
      ? requestJson<{ key?: string }>(keyPath(existing), { method: "PATCH", body: fields })
      : requestJson<{ key: string }>("/keys", { body: { name: value("name"), ...given } }));
    onSaved(key);
  };
  return (
    <Dialog title={existing ? `Edit ${existing.name}` : "New key"} onClose={onClose}>
      <form class="stack" onSubmit={onSubmit((value) => run(() => save(value)))}>
        {!existing && (
          <Field label="Name">
            <input name="name" required autocomplete="off" placeholder="support-bot" />
          </Field>
        )}
        <Field label="Role">
          <select name="role" onChange={(event) => setRole(event.currentTarget.value)}>
            {Object.entries(ROLES).map(([name, text]) => (
              <option key={name} value={name} selected={name === role}>
                {text}
              </option>
            ))}
          </select>
        </Field>
        {role === "reader" && <p class="muted small">A reader makes no calls, so only the expiry below applies.</p>}
        <div class="pair">
          <Field label="Models">
            <input
              name="models"
              placeholder="no limit, or e.g. fast, mock/*"
              defaultValue={existing?.models?.join(", ")}
            />
          </Field>
          <Field label="Expires">
            <input name="expiresAt" type="datetime-local" defaultValue={localTime(existing?.expiresAt)} />
          </Field>
        </div>
        <div class="pair">
          {LIMITS.map(([name, label]) => (
            <Field key={name} label={label}>
              <input
                name={name}
                type="number"
                min={1}
                placeholder="no limit"
                defaultValue={existing?.limits?.[name]?.toString()}
              />
            </Field>
          ))}
        </div>
        {BUDGETS.map(([name, label]) => (
          <div key={name} class="pair">
            <Field label={`${label} (USD)`}>
              <input
                name={name}
                type="number"
                min={0}
                step="any"
                placeholder="no limit"
                defaultValue={existing?.[name]?.usd.toString()}
              />
            </Field>
            <select name={`${name}Period`} aria-label={`${label}: period`}>
              {Object.entries(PERIODS).map(([period, text]) => (
                <option key={period} value={period} selected={period === (existing?.[name]?.period ?? "month")}>
                  {text}
                </option>
              ))}
            </select>
          </div>
        ))}
        <Failure error={error} />
        <Button label={existing ? "Save" : "Create key"} kind="primary" disabled={isBusy} />
      </form>
    </Dialog>
  );
}

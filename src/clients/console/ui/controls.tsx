import type { ComponentChildren, VNode } from "preact";
import { useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { useAction, useResource } from "../lib/hooks.ts";
import { here } from "../lib/router.ts";
import { Icon, type IconName } from "./icon.tsx";

interface ButtonProps {
  label: string;
  icon?: IconName;
  /** `primary`, `danger`, or `bare` for an icon alone. */
  kind?: string;
  disabled?: boolean;
  pressed?: boolean;
  /** Without it, the button submits its form. */
  onClick?: () => void;
}

export function Button({ label, icon, kind = "", disabled, pressed, onClick }: ButtonProps): VNode {
  const name = kind === "bare" ? label : undefined;
  return (
    <button
      type={onClick ? "button" : "submit"}
      class={`button ${kind}`}
      aria-pressed={pressed}
      aria-label={name}
      title={name}
      {...{ disabled, onClick }}
    >
      {icon && <Icon name={icon} />}
      {!name && label}
    </button>
  );
}

export function CopyButton(props: { label: string; kind?: string; text: () => string | Promise<string> }): VNode {
  const { error, run } = useAction();
  const [isCopied, setCopied] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setCopied(false), 1500);
    return () => clearTimeout(timer);
  }, [isCopied]);
  const copy = async (): Promise<void> => {
    if (!navigator.clipboard) throw new Error("Copying needs HTTPS or localhost.");
    // Safari lets a page write only during the click, so the clipboard is handed a promise.
    const blob = Promise.resolve(props.text()).then((text) => new Blob([text], { type: "text/plain" }));
    await Promise.all([blob, navigator.clipboard.write([new ClipboardItem({ "text/plain": blob })])]);
    setCopied(true);
  };
  return (
    <>
      <Button label={props.label} kind={props.kind} icon={isCopied ? "check" : "copy"} onClick={() => run(copy)} />
      <span role="status" class={error ? "bad-text small" : "unseen"}>
        {error ?? (isCopied && "Copied")}
      </span>
    </>
  );
}

interface ChoiceProps {
  label: string;
  parameter: string;
  current: string;
  options: [value: string, label: string][];
  kind?: "segments" | "tabs";
}

/** A choice that is kept in the URL. */
export function Choice({ label, parameter, current, options, kind = "segments" }: ChoiceProps): VNode {
  return (
    <nav class={kind} aria-label={label}>
      {options.map(([value, text]) => (
        <a key={value} href={here({ [parameter]: value, cursor: null })} aria-current={value === current}>
          {text}
        </a>
      ))}
    </nav>
  );
}

interface PagerProps {
  cursor: string | null;
  next: string | null;
  labels?: [first: string, next: string];
}

export function Pager({ cursor, next, labels = ["Newest", "Older"] }: PagerProps): VNode | null {
  if (!cursor && !next) return null;
  return (
    <nav class="row pager" aria-label="Pages">
      {cursor && (
        <a class="button" href={here({ cursor: null })}>
          {labels[0]}
        </a>
      )}
      {next && (
        <a class="button" href={here({ cursor: next, live: null })}>
          {labels[1]}
        </a>
      )}
    </nav>
  );
}

export function Field({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: the control is the child.
    <label class="field">
      <span>{label}</span>
      {children}
    </label>
  );
}

/** Reads a submitted form's fields by name, trimmed. */
export type FormValues = (name: string) => string;

export function onSubmit(handle: (value: FormValues) => void): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    const data = new FormData(event.currentTarget as HTMLFormElement);
    handle((name) => String(data.get(name) ?? "").trim());
  };
}

interface ModelInputProps {
  name: string;
  initial: string;
  required?: boolean;
  placeholder?: string;
}

/** Any model can be typed; those that the gateway lists are suggested. */
export function ModelInput({ initial, ...input }: ModelInputProps): VNode {
  const list = useId();
  const models = useResource<{ data: { id: string }[] }>("/models");
  return (
    <>
      <input {...input} list={list} defaultValue={initial} autocomplete="off" />
      <datalist id={list}>
        {models.data?.data.map(({ id }) => (
          <option key={id} value={id} />
        ))}
      </datalist>
    </>
  );
}

export function Dialog(props: { title: string; onClose: () => void; children: ComponentChildren }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    const element = dialog.current;
    element?.showModal();
    element?.querySelector<HTMLElement>("input")?.focus();
    return () => queueMicrotask(() => opener?.focus());
  }, []);
  return (
    <dialog ref={dialog} aria-label={props.title} onClose={props.onClose}>
      <header>
        <h2>{props.title}</h2>
        <Button label="Close" kind="bare" icon="close" onClick={props.onClose} />
      </header>
      {props.children}
    </dialog>
  );
}

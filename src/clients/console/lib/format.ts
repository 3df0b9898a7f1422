/** Stands for a figure that does not apply or was not recorded. */
export const NONE = "–";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });

export function exact(value: number): string {
  return value.toLocaleString("en");
}

export function count(value: number): string {
  return value < 10_000 ? exact(value) : compact.format(value);
}

export function plural(value: number, noun: string): string {
  return `${exact(value)} ${noun}${value === 1 ? "" : "s"}`;
}

export function duration(ms: number | null | undefined): string {
  if (ms === null || ms === undefined) return NONE;
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toPrecision(3))} s`;
  const seconds = Math.round(ms / 1000);
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** Small sums keep three digits, so that none is rounded to nothing. */
export function usd(value: number): string {
  const digits = value === 0 || value >= 1 ? 2 : Math.min(12, 2 - Math.floor(Math.log10(value)));
  return `$${value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: Math.max(2, digits) })}`;
}

export function bytes(value: number): string {
  if (value < 1024) return `${value} B`;
  return value < 1024 ** 2 ? `${Math.round(value / 1024)} KB` : `${(value / 1024 ** 2).toFixed(1)} MB`;
}

export function percent(fraction: number): string {
  return fraction > 0 && fraction < 0.001 ? "<0.1%" : `${Number((fraction * 100).toFixed(1))}%`;
}

/** With its year, unless that is this one. */
export function day(time: number, timeZone?: string): string {
  const date = new Date(time);
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return date.toLocaleDateString("en", { year, month: "short", day: "numeric", timeZone });
}

export function clock(time: number, timeStyle: "short" | "medium" = "medium"): string {
  return new Date(time).toLocaleTimeString("en-GB", { timeStyle });
}

export function dateTime(time: number): string {
  return `${new Date(time).toLocaleDateString("en", { dateStyle: "medium" })}, ${clock(time)}`;
}

export function ago(time: number): string {
  const seconds = Math.max(0, Math.round((Date.now() - time) / 1000));
  if (seconds < 60) return `${seconds} s ago`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ago`;
  return seconds < 86_400 ? `${Math.floor(seconds / 3600)} h ago` : day(time);
}

/** `provider_execution` as "Provider execution". It needs no list, so a new stage reads as well as an old one. */
export function words(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

export function targetOf(call: Record<"provider" | "model" | "requestedModel", string | null>): string {
  return call.provider && call.model
    ? `${call.provider}/${call.model}`
    : (call.requestedModel ?? call.provider ?? "No model");
}

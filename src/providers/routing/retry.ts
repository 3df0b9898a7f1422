import type { Config } from "../../config/schema.ts";
import type { GatewayError } from "../../lib/errors.ts";

/** How long to wait before trying the same target again, or undefined if it is not to be tried again. */
export function retryDelay(error: GatewayError, triesSoFar: number, retry: Config["retry"]): number | undefined {
  if (!error.details.retryable || triesSoFar >= retry.attempts) return undefined;
  const asked = error.details.retryAfterMs;
  if (asked !== undefined) return asked <= retry.maxDelayMs ? asked : undefined;
  const ceiling = Math.min(retry.maxDelayMs, retry.baseDelayMs * 2 ** (triesSoFar - 1));
  // Jitter keeps calls that failed together from coming back together.
  return ceiling * (0.5 + Math.random() / 2);
}

/** Whether another target could do better. A request that is itself wrong would fail anywhere. */
export function mayFallBack({ status, details: { kind } }: GatewayError): boolean {
  return (status !== 400 && status !== 422) || !(kind === undefined || kind === "request" || kind === "content_filter");
}

/** The wait that a provider's headers ask for. */
export function retryAfterMs(headers: Headers): number | undefined {
  const seconds = headers.get("retry-after") ?? "";
  const waits = [
    Number.parseFloat(headers.get("retry-after-ms") ?? ""),
    /^[\d.]+$/.test(seconds) ? Number(seconds) * 1000 : Date.parse(seconds) - Date.now(),
  ];
  const wait = waits.find(Number.isFinite);
  return wait === undefined ? undefined : Math.max(0, wait);
}

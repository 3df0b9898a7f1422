import { configSchema, type GatewayConfig } from "../../../config/schema.ts";
import { DAY_MS } from "../../../lib/time.ts";
import type { Section } from "./section.ts";

const MAX_RETRIES = 9;

/** Retries, cooldowns and timeouts. The router's settings win over the library's. */
export function timingOf(router: Section, library: Section): Pick<GatewayConfig, "retry" | "timeouts"> {
  const holder = (field: string): Section => (router.has(field) ? router : library);
  const read = (field: string, least: number, most: number): number | undefined => {
    const value = holder(field).number(field, least);
    if (value !== undefined && value > most) holder(field).change(field, `lowered to ${most}`);
    return value && Math.min(value, most);
  };
  const milliseconds = (field: string, least: number): number | undefined => {
    const seconds = read(field, least, DAY_MS / 1000);
    return seconds && Math.round(seconds * 1000);
  };
  const oneMore = (field: string, most: number): number | undefined => {
    const count = read(field, 0, most);
    return count === undefined ? undefined : Math.floor(count) + 1;
  };

  const firstByteMs = milliseconds("timeout", 0.001) ?? milliseconds("request_timeout", 0.001);
  const idleMs = milliseconds("stream_timeout", 0.001);
  if (idleMs) holder("stream_timeout").change("stream_timeout", "it limits silence after the first chunk, not before");
  const outlastsCall = firstByteMs && firstByteMs > configSchema.parse({}).timeouts.totalMs;
  return {
    retry: {
      attempts: oneMore("num_retries", MAX_RETRIES),
      baseDelayMs: milliseconds("retry_after", 0),
      cooldownAfter: oneMore("allowed_fails", 1_000_000),
      cooldownMs: milliseconds("cooldown_time", 0),
    },
    timeouts: { firstByteMs, idleMs, totalMs: outlastsCall ? firstByteMs : undefined },
  };
}

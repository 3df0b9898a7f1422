import { z } from "zod";
import { policyOf } from "../call/runtime.ts";
import { GatewayError } from "../lib/errors.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../lib/time.ts";
import { validate } from "../lib/validate.ts";
import type { CallFilter } from "../records/filter.ts";
import { parseRequestId } from "../records/ids.ts";
import { OUTCOMES } from "../records/types.ts";
import type { AppContext } from "./context.ts";

const METADATA_PREFIX = "metadata.";
const LIST_PARAMETERS = ["tag", "outcome"];
const UNITS_MS: Record<string, number> = { m: MINUTE_MS, h: HOUR_MS, d: DAY_MS };
// A `+` that was not encoded reaches us as a space.
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+ -]\d\d(?::?\d\d)?)?)?$/i;

/** A day on its own means its start, or, as the end of a range, its end. A time with no offset is UTC. */
function parseTime(text: string, isEnd: boolean): number {
  if (/^(0|\d{12,13})$/.test(text)) return Number(text);
  if (/^\d{10}$/.test(text)) return Number(text) * 1000;
  const [, amount, unit] = /^(\d{1,4})([mhd])$/.exec(text) ?? [];
  if (unit) return Math.max(0, Date.now() - Number(amount) * (UNITS_MS[unit] as number));

  const [, date, clock, offset = "Z"] = ISO_TIME.exec(text) ?? [];
  if (!z.iso.date().safeParse(date).success) return Number.NaN;
  if (!clock) return Date.parse(date as string) + (isEnd ? DAY_MS : 0);
  const zone = offset
    .toUpperCase()
    .replace(
      /^([+ -])(\d\d):?(\d\d)?$/,
      (_, sign, hours, minutes = "00") => `${sign.trim() || "+"}${hours}:${minutes}`,
    );
  return Date.parse(`${date}T${clock}${zone}`);
}

function time(isEnd: boolean): z.ZodType<number, string> {
  const expected =
    "Expected a date (2026-12-20), an ISO time (2026-12-20T09:30:00+01:00), Unix milliseconds or an age (15m, 2h, 7d)";
  return z
    .string()
    .transform((text) => parseTime(text.trim(), isEnd))
    .pipe(z.number({ error: expected }).min(0, expected).max(Date.UTC(9999, 0), expected));
}

export const timeRange = { from: time(false).optional(), to: time(true).optional() };
export const flag = z.stringbool().default(false);
export const idCursor = z.string().refine(parseRequestId, "Expected the nextCursor of an earlier page").optional();

export function pageSize(usual: number, most: number): z.ZodType<number, unknown> {
  return z.coerce.number().int().min(1).max(most).default(usual);
}

const amount = z.coerce.number().min(0).optional();

export const filterParameters = {
  ...timeRange,
  session: z.string().optional(),
  user: z.string().optional(),
  key: z.string().optional(),
  provider: z.string().optional(),
  model: z.string().optional(),
  outcome: z.array(z.enum(OUTCOMES)).optional(),
  tag: z.array(z.string()).optional(),
  metadata: z.array(z.tuple([z.string(), z.string()]), "Expected metadata.<name>=<value>").optional(),
  minDuration: amount,
  maxDuration: amount,
  minCost: amount,
  maxCost: amount,
  q: z.string().optional(),
};

export function toFilter(parameters: z.output<z.ZodObject<typeof filterParameters>>): CallFilter {
  const { outcome, tag, q, ...sameNames } = parameters;
  return { ...sameNames, outcomes: outcome, tags: tag, text: q };
}

/** Reads the query string. An unknown parameter is an error: a misspelt filter must not pass for no filter. */
export function readQuery<Shape extends z.ZodRawShape>(c: AppContext, shape: Shape): z.output<z.ZodObject<Shape>> {
  const raw = new Map<string, unknown>();
  const append = (name: string, items: unknown[]): unknown =>
    raw.set(name, [...((raw.get(name) ?? []) as unknown[]), ...items]);
  for (const [name, value] of new URL(c.req.url).searchParams) {
    const parameter = name.startsWith(METADATA_PREFIX) ? "metadata" : name;
    if (!Object.hasOwn(shape, parameter)) {
      refuse(name, `Unknown parameter. This route takes: ${Object.keys(shape).join(", ") || "none"}`);
    }
    if (value === "") continue;
    if (parameter === "metadata" && parameter === name) refuse(name, "Expected metadata.<name>=<value>");
    if (parameter === "metadata") append(parameter, [[name.slice(METADATA_PREFIX.length), value]]);
    else if (LIST_PARAMETERS.includes(name)) append(name, value.split(","));
    else if (raw.has(name)) refuse(name, "Given more than once");
    else raw.set(name, name === "session" || name === "user" ? storedId(c, value) : value);
  }

  const query = validate(z.object(shape), Object.fromEntries(raw));
  const { from, to } = query as { from?: number; to?: number };
  if (from !== undefined && to !== undefined && from > to) refuse("from", "Must not be after `to`");
  return query;
}

/** A session's or user's id as records have it, which differs only if it looks like a secret. */
export function storedId(c: AppContext, id: string): string {
  return policyOf(c.var.runtime).identifier(id);
}

export function refuse(parameter: string, problem: string): never {
  const param = parameter.slice(0, 100);
  throw new GatewayError(400, "invalid_request", `${param}: ${problem}`, { param });
}

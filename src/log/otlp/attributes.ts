/** A plain number is an integer. */
type Value = string | number | boolean | string[] | { double: number };

/** What is unknown or empty is left out of a span. */
export type Attributes = Record<string, Value | null | undefined>;

export interface KeyValue {
  key: string;
  value: AnyValue;
}

interface AnyValue {
  stringValue?: string;
  boolValue?: boolean;
  intValue?: string;
  doubleValue?: number;
  arrayValue?: { values: AnyValue[] };
}

export function double(value: unknown): Value | undefined {
  return typeof value === "number" ? { double: value } : undefined;
}

export function integer(value: unknown): number | undefined {
  return Number.isSafeInteger(value) ? (value as number) : undefined;
}

export function toKeyValues(attributes: Attributes): KeyValue[] {
  return Object.entries(attributes).flatMap(([key, value]) =>
    value === null || value === undefined || (Array.isArray(value) && value.length === 0)
      ? []
      : { key, value: toAnyValue(value) },
  );
}

function toAnyValue(value: Value): AnyValue {
  if (typeof value === "string") return { stringValue: value.toWellFormed() };
  if (typeof value === "boolean") return { boolValue: value };
  // A collector refuses a whole batch for one integer that is not one, and token counts come from providers.
  if (typeof value === "number")
    return Number.isSafeInteger(value) ? { intValue: String(value) } : { doubleValue: value };
  return Array.isArray(value) ? { arrayValue: { values: value.map(toAnyValue) } } : { doubleValue: value.double };
}

import { asObject, isObject, type JsonObject } from "../../../lib/json.ts";
import { camelFields, numeric, repeated } from "../../../lib/proto-json.ts";

const BOUND = /^(min|max)(imum|Items|Length|Properties)$/;

/** Gemini's own `Schema`, a dialect of OpenAPI's, as JSON Schema. */
export function toJsonSchema(schema: unknown): JsonObject {
  const { type, nullable, properties, items, anyOf, example, propertyOrdering: _order, ...rest } = camelFields(schema);
  const name = typeof type === "string" && type !== "TYPE_UNSPECIFIED" ? type.toLowerCase() : undefined;
  const others = Object.entries(rest).map(([field, value]) => [field, BOUND.test(field) ? numeric(value) : value]);
  const converted: JsonObject = {
    type: name ?? (Array.isArray(type) ? type : undefined),
    ...Object.fromEntries(others),
  };

  if (converted.format === "enum") converted.format = undefined;
  // Gemini's choices are strings whatever their type.
  if (rest.enum)
    converted.enum = name === "integer" || name === "number" ? repeated(rest.enum).map(numeric) : rest.enum;
  if (example !== undefined) converted.examples = [example];
  if (isObject(items)) converted.items = toJsonSchema(items);
  if (anyOf) converted.anyOf = repeated(anyOf).map(toJsonSchema);
  if (properties) {
    const members = Object.entries(asObject(properties)).map(([field, value]) => [field, toJsonSchema(value)]);
    converted.properties = Object.fromEntries(members);
  }
  if (nullable === true) {
    if (name) converted.type = [name, "null"];
    if (converted.enum) converted.enum = [...repeated(converted.enum), null];
    if (anyOf) converted.anyOf = [...repeated(converted.anyOf), { type: "null" }];
  }
  return Object.fromEntries(Object.entries(converted).filter(([, value]) => value !== undefined));
}

// Strict readers for the parts of a request that only translation looks into.
import { isObject, type JsonObject } from "../../../lib/json.ts";
import { untranslatable } from "../../translation/refusal.ts";

/** The objects of a list, each with its own path. An absent list is empty. */
export function objectsAt(value: unknown, path: string): [object: JsonObject, path: string][] {
  if (value === undefined || value === null) return [];
  if (!Array.isArray(value)) untranslatable(path, "Expected a list.");
  return value.map((entry, index) =>
    isObject(entry) ? [entry, `${path}[${index}]`] : untranslatable(`${path}[${index}]`, "Expected an object."),
  );
}

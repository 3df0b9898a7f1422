import { asArray, isObject } from "../../lib/json.ts";

/** Where a request holds what a model or a schema wrote, in which a `file_id` is the application's own. */
const FREE_FORM = new Set(["parameters", "input_schema", "schema", "metadata", "args"]);

/** The uploaded files that a request names, in any protocol: in content, a tool's container or a prompt's variables. */
export function fileIdsIn(value: unknown, found: string[] = []): string[] {
  if (Array.isArray(value)) for (const item of value) fileIdsIn(item, found);
  if (!isObject(value) || value.type === "tool_use") return found;
  for (const name in value) {
    const member = value[name];
    if (name === "file_id" || name === "file_ids") {
      for (const id of [member, ...asArray(member)]) if (typeof id === "string") found.push(id);
    } else if (typeof member === "object" && !FREE_FORM.has(name)) fileIdsIn(member, found);
  }
  return found;
}

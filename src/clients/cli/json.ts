import { asObject, type JsonObject } from "../../lib/json.ts";

// The readers in lib/json.ts ask whether a value is raw JSON. Node 20 has no such values, and so no such function.
if (!("isRawJSON" in JSON)) Object.assign(JSON, { isRawJSON: (): boolean => false });

/** The members of a JSON object, or none if the text is anything else. `parseJson` needs a later Node. */
export function membersOf(text: string): JsonObject {
  try {
    return asObject(JSON.parse(text));
  } catch {
    return {};
  }
}

import type { Prompt } from "../../../src/controls/prompts/types.ts";
import type { JsonObject } from "../../../src/lib/json.ts";
import type { TestGateway } from "../../support/gateway.ts";

export const SUPPORT = [
  { role: "system", content: "You work for {{ company }}." },
  { role: "user", content: "{{question}} Sign as {{company}}." },
];

/** Adds a version, and puts it in production unless `rest` says otherwise. */
export function savePrompt(
  gateway: TestGateway,
  name: string,
  template: unknown,
  rest: JsonObject = {},
): Promise<Prompt> {
  const body = JSON.stringify({ name, template, labels: ["production"], ...rest });
  return gateway.adminJson("/prompts", { method: "POST", body });
}

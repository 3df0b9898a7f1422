import type { Operation, Summary } from "./types.ts";

const TRANSLATABLE: Operation[] = ["chat", "streamChat", "embeddings", "countTokens"];

/** Whether a call came by one of the routes that are only ever relayed. */
export function wasRelayed({ operation, protocol }: Pick<Summary, "operation" | "protocol">): boolean {
  return !TRANSLATABLE.includes(operation) || (operation === "countTokens" && protocol === "openai-responses");
}

import type { JsonObject } from "../../src/lib/json.ts";
import type { ListedCall } from "../../src/records/types.ts";
import { parseLines, type TestGateway } from "../support/gateway.ts";

export function saying(content: string): JsonObject {
  return { messages: [{ role: "user", content }] };
}

/** The ids on all of a search's pages. */
export async function found(gateway: TestGateway, query: string): Promise<string[]> {
  const ids: string[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: { data: ListedCall[]; nextCursor: string | null } = await gateway.adminJson(
      `/requests?${query}&cursor=${cursor}`,
    );
    ids.push(...page.data.map((call) => call.requestId));
    cursor = page.nextCursor;
  }
  return ids;
}

/** The ids in an export, sorted. */
export async function exported(gateway: TestGateway, query: string): Promise<string[]> {
  const lines = parseLines(await (await gateway.admin(`/export?${query}`)).text());
  return lines.map((line) => line.requestId).sort();
}

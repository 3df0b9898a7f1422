import { parseJson } from "../../../lib/json.ts";
import { SHORT_ID_LENGTH } from "../../../records/ids.ts";
import type { ListedCall } from "../../../records/types.ts";
import type { Page, Query } from "../api.ts";
import { gistOf } from "../call-lines.ts";
import type { Command } from "../command.ts";
import { UsageError } from "../errors.ts";
import { queryOf, SEARCH_FILTERS } from "../filters.ts";
import { joined, targetOf, utc } from "../format.ts";
import { clip, columns, dim, escapeJson, note, paint, parseEscaped, print, widthOf } from "../terminal.ts";

const DEFAULT_LIMIT = 20;
const MAX_PAGE_SIZE = 1000;

export const search: Command = {
  name: "search",
  summary: "Find calls by any word in them, or by filters",
  forms: { "[text] [filters]": "The latest calls that match, with the place where they do" },
  maxOperands: 1,
  options: {
    json: { help: "Print each call's summary as a line of JSON" },
    limit: { value: "n", help: `The most calls to list. Default: ${DEFAULT_LIMIT}` },
    ...SEARCH_FILTERS,
  },
  examples: ['waybill search "connection refused" --from today', "waybill search --tool Bash --status 5xx"],
  async run(args, api): Promise<void> {
    const [text] = args.operands;
    if (text !== undefined && args.has("search")) throw new UsageError("Give the text once, with or without -q.");
    const filters: Query = [...queryOf(args, SEARCH_FILTERS), ...(text ? ([["q", text]] as Query) : [])];
    const limit = args.integer("limit", 1) ?? DEFAULT_LIMIT;
    let [listed, cursor]: [number, string | null] = [0, ""];
    while (cursor !== null && listed < limit) {
      const size = String(Math.min(limit - listed, MAX_PAGE_SIZE));
      const json = await api.json("/requests", { query: [...filters, ["limit", size], ["cursor", cursor]] });
      const page: Page<ListedCall> = args.has("json") ? (parseJson(json) as Page<ListedCall>) : parseEscaped(json);
      await print(
        ...page.data.flatMap((call) => (args.has("json") ? escapeJson(JSON.stringify(call)) : linesOf(call))),
      );
      listed += page.data.length;
      cursor = page.nextCursor;
    }
    if (listed === 0) note("No call matches.");
    else if (cursor !== null) note("There may be older ones. Raise --limit to see them.");
  },
};

function linesOf(call: ListedCall): string[] {
  const id = process.stdout.isTTY ? call.requestId.slice(-SHORT_ID_LENGTH) : call.requestId;
  const head = `${dim(utc(call.timestamp))}  ${id}  ${paint(call.success ? "green" : "red", `${call.status ?? "---"}`)}`;
  const about = joined([targetOf(call), call.sessionId && `session=${call.sessionId}`], "  ");
  const gist = gistOf(call, columns() - 2);
  return [`${head}  ${clip(about, columns() - widthOf(head) - 2)}`, ...(gist ? [`  ${gist}`] : [])];
}

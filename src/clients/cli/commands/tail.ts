import { sleep } from "../../../lib/time.ts";
import { type SseEvent, SseParser } from "../../../protocols/sse.ts";
import type { ListedCall } from "../../../records/types.ts";
import { type Api, bytesOf, type Query } from "../api.ts";
import { callLines, endOf } from "../call-lines.ts";
import type { Command } from "../command.ts";
import { backoffMs, isPassing } from "../errors.ts";
import { CALL_FILTERS, queryOf } from "../filters.ts";
import { escapeJson, note, parseEscaped, print } from "../terminal.ts";

/** The gateway writes at least every two seconds. */
const SILENCE_MS = 20_000;

export const tail: Command = {
  name: "tail",
  summary: "Watch calls as they finish",
  forms: { "[filters]": "A line for each request, error, retry, tool call…" },
  maxOperands: 0,
  options: { json: { help: "Print each call's summary as a line of JSON" }, ...CALL_FILTERS },
  examples: ["waybill tail --outcome error,abandoned", "waybill tail --session demo --json | jq .cost"],
  async run(args, api): Promise<void> {
    for await (const texts of follow(api, queryOf(args, CALL_FILTERS))) {
      const calls = texts.map((json) => ({ json, call: parseEscaped<ListedCall>(json) }));
      // The gateway sends one shard's news after another's.
      calls.sort((a, b) => endOf(a.call) - endOf(b.call));
      await print(...calls.flatMap(({ json, call }) => (args.has("json") ? escapeJson(json) : callLines(call))));
    }
  },
};

/** The JSON of the calls that arrive together. Each comes exactly once, over as many connections as that takes. */
async function* follow(api: Api, query: Query): AsyncGenerator<string[]> {
  let lastId: string | undefined;
  for (let failures = 0; ; await sleep(backoffMs(failures))) {
    try {
      for await (const events of connect(api, query, lastId)) {
        if (lastId === undefined) note(`Watching ${api.target.url}. Times are UTC. Ctrl-C stops.`);
        else if (failures > 0) note("Connected again, from where it broke off.");
        failures = 0;
        lastId = events.at(-1)?.id ?? lastId;
        yield events.flatMap(({ event, data }) => (event === "call" ? data : []));
      }
    } catch (error) {
      if (lastId === undefined || !isPassing(error)) throw error;
      if (failures++ === 0) note(`${error.message} Reconnecting…`, "yellow");
    }
  }
}

async function* connect(api: Api, query: Query, lastId?: string): AsyncGenerator<(SseEvent & { id?: string })[]> {
  const response = await api.open("/tail", { query, headers: lastId ? { "last-event-id": lastId } : {} });
  if (!response.headers.get("content-type")?.startsWith("text/event-stream")) {
    await response.body?.cancel();
    throw api.notWaybill();
  }
  const decoder = new TextDecoder();
  let unfinished = "";
  for await (const bytes of bytesOf(response, SILENCE_MS)) {
    // An id counts only once its whole event has come, or the call would be skipped on resuming.
    const blocks = (unfinished + decoder.decode(bytes, { stream: true })).split("\n\n");
    unfinished = blocks.pop() as string;
    const events = blocks.flatMap((block) => {
      const id = /^id: ([\d.]+)\n/.exec(block)?.[1];
      return new SseParser().push(`${block}\n\n`).map((event) => ({ ...event, id }));
    });
    if (events.length > 0) yield events;
  }
}

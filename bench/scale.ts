// How reading and maintaining the log change as it grows.
import { globSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { gzipSync } from "node:zlib";
import { build, ENTRIES } from "../test/support/build.ts";
import { TestGateway } from "../test/support/gateway.ts";
import { runCron } from "./support/cron.ts";
import { median, printTable } from "./support/measure.ts";

const { values: flags } = parseArgs({
  options: {
    sizes: { type: "string", default: "100000,1000000" },
    /** The length of each call's prompt. */
    chars: { type: "string", default: "1000" },
    /** Stops filling after so long, and measures the calls that there are. */
    "fill-seconds": { type: "string", default: "Infinity" },
    /** Fills the index alone, which is quicker by far. */
    "search-only": { type: "boolean" },
  },
});
const PROMPT_CHARS = Number(flags.chars);
const DAY_MS = 86_400_000;
const DAYS = 20;
const CALLS_PER_SEED = Math.min(2000, Math.ceil(2_000_000 / PROMPT_CHARS));
const CORPUS = ["node_modules/**/*.md", "node_modules/{zod,openai,ai,@anthropic-ai/sdk}/src/**/*.ts"];
/** The run fails if the corpus has one of these. */
const ABSENT = {
  "a word that no call has": "lighthouses",
  "a phrase of ordinary words that no call has": "there is the same error",
  "a short phrase that no call has": "is the and",
  "two characters that no call has": "鱻龘",
  "a short id that no call has": "0badc0de",
};

/** Real prose and source code: the documents and sources of the installed packages. */
const corpus = globSync(CORPUS)
  .sort()
  .flatMap((path) => (statSync(path).isFile() ? readFileSync(path, "utf8") : []))
  .join("\n");

function promptOf(index: number): string {
  const start = (index * 2_654_435_761) % (corpus.length - PROMPT_CHARS);
  return `Ticket ${index}: ${corpus.slice(start, start + PROMPT_CHARS).toWellFormed()}`;
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

async function medianTime(work: (round: number) => Promise<unknown>, rounds = 9): Promise<number> {
  const times: number[] = [];
  while (times.length < rounds) times.push(await timed(() => work(times.length)));
  return median(times);
}

/** Fills the last 20 days, and returns ids from all over them. */
async function fill(gateway: TestGateway, size: number): Promise<string[]> {
  const template = await gateway.record((await gateway.chat({ model: "mock/echo" })).id);
  const isIndexOnly = flags["search-only"];
  await gateway.flush();
  const spread = { template, from: Date.now() - DAYS * DAY_MS, everyMs: (DAYS * DAY_MS) / size };
  const ids: string[] = [];
  const end = Date.now() + Number(flags["fill-seconds"]) * 1000;
  for (let first = 0; first < size && Date.now() < end; first += CALLS_PER_SEED) {
    const prompts = Array.from({ length: CALLS_PER_SEED }, (_, offset) => promptOf(first + offset));
    const response = await fetch(`${gateway.url}/__seed`, {
      method: "POST",
      body: JSON.stringify({ ...spread, first, prompts, isIndexOnly }),
    });
    ids.push(...((await response.json()) as string[]));
    if (!isIndexOnly && ids.length % 10 === 0) await gateway.flush();
  }
  if (!isIndexOnly) await gateway.flush();
  return ids;
}

function indexBytes({ statePath }: TestGateway): number {
  const files = globSync("**/*Journal/*.sqlite", { cwd: statePath });
  return files.reduce((sum, file) => sum + statSync(join(statePath, file)).size, 0);
}

/** The number of calls that were filled in, and the times. */
async function measure(size: number): Promise<[string, Record<string, number>]> {
  const gateway = await new TestGateway().start({ entry: "counting" });
  try {
    const ids = await fill(gateway, size);
    const title = `${(ids.length * CALLS_PER_SEED).toLocaleString("en")} calls`;
    const get = (path: string, rounds?: number): Promise<number> => medianTime(() => gateway.adminJson(path), rounds);
    const lookUp = (): Promise<number> =>
      medianTime((round) => gateway.record(ids[Math.floor((round * ids.length) / 10)]));
    const search = async (query: string, expected: number): Promise<number> => {
      const path = `/requests?${query}`;
      const { data, nextCursor } = await gateway.adminJson<{ data: unknown[]; nextCursor: string | null }>(path);
      const isWhole = data.length === 50 || nextCursor === null;
      if (data.length !== expected || !isWhole) throw new Error(`${query} found ${data.length}.`);
      return get(path, 5);
    };
    const searches: Record<string, number> = {
      "Index, MB": indexBytes(gateway) / 1e6,
      "Search, first page": await search("", 50),
      "Search, one session": await search("session=session-3", 50),
      "Search, failures": await search("outcome=error", 50),
      "Search, one trace": await search(`traceId=${"7".padStart(32, "0")}`, 1),
      "Search, a common word": await search("q=function", 50),
      "Search, text that one old call has": await search("q=ticket+1234:", 1),
    };
    for (const [name, text] of Object.entries(ABSENT)) searches[`Search, ${name}`] = await search(`q=${text}`, 0);
    if (flags["search-only"]) return [title, searches];
    const flushTimes: number[] = [];
    while (flushTimes.length < 5) {
      await Promise.all(Array.from({ length: 100 }, () => gateway.chat({ model: "mock/echo" })));
      flushTimes.push(await timed(() => gateway.flush()));
    }
    const times = {
      ...searches,
      "Look-up by id": await lookUp(),
      "Sessions, first page": await get("/sessions"),
      "Stats, 24 hours": await get("/stats?groupBy=model"),
      "Stats, 30 days": await get("/stats?from=30d&groupBy=model"),
      "Flush after 100 calls": median(flushTimes),
      "Cron, compressing all 20 days": await timed(() => runCron(gateway)),
      "Look-up by id, compressed": await lookUp(),
      "Cron, nothing to do": await medianTime(() => gateway.cron(), 3),
    };
    return [title, times];
  } finally {
    await gateway.stop();
  }
}

/** From starting workerd to the first answer. */
async function startUpMs(): Promise<number> {
  const gateway = new TestGateway();
  const time = await timed(async () => (await gateway.start()).chat({ model: "mock/echo" }));
  await gateway.stop();
  return time;
}

const removeBuild = await build({ product: ENTRIES.product, counting: "bench/support/counting-worker.ts" });
try {
  const bundle = join(process.env.WAYBILL_BUILD as string, "product/index.js");
  const startUps = [await startUpMs(), await startUpMs(), await startUpMs()];
  printTable([
    {
      "Bundle, KB": statSync(bundle).size / 1024,
      "Gzipped, KB": gzipSync(readFileSync(bundle)).length / 1024,
      "Launch to first answer, ms": median(startUps),
    },
  ]);

  const results: [string, Record<string, number>][] = [];
  for (const size of flags.sizes.split(",").map(Number)) results.push(await measure(size));
  printTable(
    Object.keys(results[0]?.[1] ?? {}).map((name) => ({
      Milliseconds: name,
      ...Object.fromEntries(results.map(([size, times]) => [size, times[name] as number])),
    })),
  );
} finally {
  removeBuild();
}

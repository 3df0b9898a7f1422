// The scripted model. Each note holds a code word, and the model asks for a note until its word is in the prompt. So an
// answer has every word only if every tool result, the sub-agent's report and the summary came through.
import { join } from "node:path";
import type { JsonObject } from "../../src/lib/json.ts";
import { json, type Script } from "../support/provider.ts";
import type { Client, ToolUse } from "./clients.ts";
import { type Block, PromptCache, type PromptUsage } from "./prompt-cache.ts";
import type { Reply, Upstream } from "./upstreams.ts";

export const FIRST_TASK = "Collect the code words from the Zürich notes.";
export const SECOND_TASK = "Now add those from the 東京 notes.";
const SUB_TASK = "Report the code words in the delegated notes.";
const DELEGATING = "I am handing three notes to a sub-agent.";
const SUMMARY = "What has happened so far, in brief.";

const FIRST_NOTES = ["amber", "birch", "cedar"];
const DELEGATED_NOTES = ["delta", "ember", "fjord"];
const SECOND_NOTES = ["grove", "heath", "inlet", "jetty"];
const ALL_NOTES = [...FIRST_NOTES, ...DELEGATED_NOTES, ...SECOND_NOTES];
/** The prompt is too long from when it has this note until it has been summarised. */
const LAST_STRAW = "heath";

/** The gateway waits out the first rate limit, and leaves the second to the client. */
export const GATEWAY_PATIENCE_MS = 1500;
const RATE_LIMITS: Record<string, number> = { amber: 1, birch: 2 };
const MAX_CALLS = 50;

const wordOf = (note: string): string => `codeword-${note}`;
const fileOf = (note: string): string => `note-${ALL_NOTES.indexOf(note)}.ts`;
const listOf = (notes: string[]): string => `The words are ${notes.map(wordOf).join(", ")}.`;

export const FIRST_ANSWER = listOf([...FIRST_NOTES, ...DELEGATED_NOTES]);
export const SECOND_ANSWER = listOf(ALL_NOTES);

/** About 5 KB each, so that a cache which holds only the tools and the system prompt falls short. */
export const NOTE_FILES: Record<string, string> = Object.fromEntries(
  ALL_NOTES.map((note) => {
    const lines = Array.from(
      { length: 80 },
      (_, at) => `export const ${note}${at} = { name: "row ${at}", size: ${at} * 1024 };`,
    );
    return [fileOf(note), `${lines.join("\n")}\n// ${wordOf(note)}\n`];
  }),
);

export class ScriptedModel {
  /** Of each prompt that it answered. */
  readonly usages: PromptUsage[] = [];
  /** The calls that came before a rate limit's delay was over. */
  earlyCalls = 0;
  #calls = 0;
  readonly #limitedUntil = new Map<string, number>();
  readonly #cache: PromptCache;
  readonly #client: Client;
  readonly #upstream: Upstream;
  readonly #project: string;

  constructor(client: Client, upstream: Upstream, project: string) {
    this.#client = client;
    this.#upstream = upstream;
    this.#project = project;
    this.#cache = new PromptCache(upstream.needsBreakpoints ?? false);
  }

  readonly script: Script = (response, request) => this.#respondTo(request.body)(response, request);

  #respondTo(body: JsonObject): Script {
    if (++this.#calls > MAX_CALLS) return json({ error: { message: "The script is going in circles." } }, 400);
    const blocks = this.#upstream.prompt(body);
    const prompt = blocks.map(({ text }) => text).join("\n");
    const known = ALL_NOTES.filter((note) => prompt.includes(wordOf(note)));
    const wantsSummary = this.#wantsSummary(blocks, known);
    if (known.includes(LAST_STRAW) && !wantsSummary && !prompt.includes(SUMMARY)) return this.#upstream.overflow;
    const seconds = this.#secondsToWait(known.at(-1) ?? "");
    if (seconds) return this.#upstream.rateLimit(seconds);

    const usage = this.#cache.use(blocks);
    this.usages.push(usage);
    const reply = wantsSummary
      ? { text: `<summary>\n${SUMMARY} The user said: ${FIRST_TASK} ${SECOND_TASK} ${listOf(known)}\n</summary>` }
      : this.#nextStep(prompt, known, this.#upstream.tools(body));
    return this.#upstream.answer(reply, usage, body);
  }

  #wantsSummary(blocks: Block[], known: string[]): boolean {
    return known.length > 0 && blocks.slice(-2).some(({ text }) => this.#client.asksForSummary.test(text));
  }

  #secondsToWait(note: string): number | undefined {
    const [seconds, until] = [RATE_LIMITS[note], this.#limitedUntil.get(note)];
    // Timers may fire a little early.
    if (!seconds || Date.now() > (until ?? Infinity) - 100) return undefined;
    if (until) this.earlyCalls++;
    else this.#limitedUntil.set(note, Date.now() + seconds * 1000);
    return seconds;
  }

  #nextStep(prompt: string, known: string[], tools: JsonObject[]): Reply {
    if (tools.length === 0) return { text: "Code words" };
    const use = (text: string, { name, input }: ToolUse): Reply => {
      // A translated tool has its namespace in its name.
      const tool = tools.find((offered) => String(offered.name).split("__").at(-1) === name);
      return tool ? { text, call: { tool, input } } : { text: `I was offered no tool named ${name}.` };
    };
    const readNext = (notes: string[]): Reply | undefined => {
      const file = notes.filter((note) => !known.includes(note)).map(fileOf)[0];
      return file ? use(`Reading ${file}.`, this.#client.read(join(this.#project, file))) : undefined;
    };
    const delegate = (): Reply | undefined => {
      if (!prompt.includes(DELEGATING)) return use(DELEGATING, this.#client.delegate(SUB_TASK));
      const wait = DELEGATED_NOTES.some((note) => !known.includes(note)) && this.#client.wait?.(prompt);
      return wait ? use("Waiting for its report.", wait) : undefined;
    };
    const answer = { text: listOf(known) };
    if (prompt.includes(SECOND_TASK)) return readNext(SECOND_NOTES) ?? answer;
    if (prompt.includes(FIRST_TASK)) return readNext(FIRST_NOTES) ?? delegate() ?? answer;
    if (!prompt.includes(SUB_TASK)) return { text: "I was given no task." };
    const report = this.#client.report?.(answer.text);
    return readNext(DELEGATED_NOTES) ?? (report ? use("Reporting.", report) : answer);
  }
}

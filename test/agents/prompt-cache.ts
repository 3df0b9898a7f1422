// Providers' prompt caches, simulated. A token is four characters.
import { createHash } from "node:crypto";

/** A tool, a message or a part of one, in the order in which the model reads them. */
export interface Block {
  text: string;
  isBreakpoint?: boolean;
}

export interface PromptUsage {
  total: number;
  read: number;
  written: number;
}

const SHORTEST_CACHED = 1024;
/** How many blocks before a breakpoint Anthropic looks for an entry. */
const LOOKBACK = 20;

interface Prefix {
  hash: string;
  tokens: number;
}

/** A cache that needs no breakpoints can end inside a block, at a multiple of 128 tokens. */
function inSteps({ text }: Block): Block[] {
  return (text.match(/.{1,512}/gs) ?? []).map((step) => ({ text: step }));
}

function prefixesOf(blocks: Block[]): Prefix[] {
  const hash = createHash("sha256");
  let tokens = 0;
  return blocks.map(({ text }) => {
    tokens += Math.ceil(text.length / 4);
    return { hash: hash.update(`${text}\n`).copy().digest("hex"), tokens };
  });
}

export class PromptCache {
  readonly #entries = new Set<string>();
  readonly #needsBreakpoints: boolean;

  /** Without breakpoints every prefix is kept, as by OpenAI, Gemini and DeepSeek. */
  constructor(needsBreakpoints: boolean) {
    this.#needsBreakpoints = needsBreakpoints;
  }

  use(blocks: Block[]): PromptUsage {
    const prefixes = prefixesOf(this.#needsBreakpoints ? blocks : blocks.flatMap(inSteps));
    const isKept = (index: number): boolean => !this.#needsBreakpoints || blocks[index]?.isBreakpoint === true;
    const sought = prefixes.flatMap((_, at) => (isKept(at) ? prefixes.slice(Math.max(0, at - LOOKBACK), at + 1) : []));
    const read = Math.max(0, ...sought.map(({ hash, tokens }) => (this.#entries.has(hash) ? tokens : 0)));
    const kept = prefixes.filter(({ tokens }, index) => isKept(index) && tokens >= SHORTEST_CACHED);
    for (const { hash } of kept) this.#entries.add(hash);
    const written = this.#needsBreakpoints ? (kept.at(-1)?.tokens ?? 0) - read : 0;
    return { total: prefixes.at(-1)?.tokens ?? 0, read, written };
  }
}

const CLAUDE = /claude|opus|sonnet|haiku|fable/i;

/** The shortest prompt that a model caches. Where it is in doubt it is the longer, which raises no false alarm. */
const MIN_TOKENS: [model: RegExp, tokens: number][] = [
  [/opus-4[.-][5-7]|haiku-4/, 4096],
  [/haiku|sonnet-4[.-]6/, 2048],
  [/gemini-2\.5-flash/, 2048],
  [/gemini/, 4096],
];
const USUAL_MIN_TOKENS = 1024;

export function minCachedTokensOf(model: string): number {
  return MIN_TOKENS.find(([pattern]) => pattern.test(model))?.[1] ?? USUAL_MIN_TOKENS;
}

/** Whether a prompt is cached only as far as it is marked with `cache_control`. */
export function cachesOnRequest(model: string, protocol: string): boolean {
  return protocol === "anthropic" || CLAUDE.test(model);
}

import type { Price } from "../../config/prices.ts";

export const MOCK_URL = "https://mock.invalid/v1";

/** How a mock model differs from `mock/echo`, which answers at once. */
export interface MockModel {
  /** Before it answers at all. */
  waitMs?: number;
  /** Between the events of a stream. */
  paceMs?: number;
  /** One silence, halfway through a stream. */
  stallMs?: number;
  /** Whether the answer stops halfway. */
  breaks?: boolean;
  fails?: () => boolean;
  reasoning?: string;
  /** A make-believe price, for trying out cost figures and budgets. */
  usdPerToken?: number;
  /** Make-believe prices a million tokens, for a model that caches prompts. */
  cachePrices?: Price;
  /** Whether it gives each file that the user names to its first tool, one a turn. */
  readsFiles?: boolean;
}

let flakyRequests = 0;

export const MOCK_MODELS: Record<string, MockModel> = {
  echo: {},
  think: {
    waitMs: 200,
    paceMs: 20,
    reasoning: "[mock] I am a stand-in, so there is little to weigh. I will read the last message and say it back.",
  },
  priced: { waitMs: 120, paceMs: 10, usdPerToken: 0.00001 },
  agent: { waitMs: 20, readsFiles: true, cachePrices: { input: 3, output: 15, cacheRead: 0.3, cacheWrite: 3.75 } },
  slow: { waitMs: 700, paceMs: 40, stallMs: 1500 },
  flaky: { waitMs: 150, fails: () => flakyRequests++ % 2 === 0 },
  fail: { waitMs: 150, fails: () => true },
  break: { waitMs: 200, paceMs: 40, breaks: true },
};

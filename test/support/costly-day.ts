import { HOUR_MS } from "../../src/lib/time.ts";
import type { TestGateway } from "./gateway.ts";
import { addPastCalls, type PastCall, spending } from "./past-calls.ts";

const SONNET = { provider: "bedrock", model: "us.anthropic.claude-sonnet-4-5-20250929-v1:0" };
const OPUS = { provider: "anthropic", model: "claude-opus-4-1-20250805" };
const AGENT = { key: "claude-code", userId: "9f2b6c0d".repeat(8) };
const EVALS = { key: "nightly-evals", userId: "ci", sessionId: null };

/** A quiet day, and then one on which an agent broke its cache and the evals changed model. Each call stands for many. */
export async function addCostlyDay(gateway: TestGateway): Promise<void> {
  const calls = (count: number, hoursAgo: number, rest: Partial<PastCall>): PastCall[] =>
    Array.from({ length: count }, (_, at) => ({
      timestamp: Date.now() - (hoursAgo + at) * HOUR_MS,
      duration: 12_345,
      ...rest,
    }));
  const turn = { input: 10_000_000, cacheRead: 9_500_000, cacheWrite: 500_000, output: 90_000 };
  const today = { ...SONNET, ...AGENT, sessionId: "7d0f3c1e-52ab-4c86-9e41-0b6a8d2f7c35" };
  const broken = { ...today, ...spending({ ...turn, cacheRead: 500_000, cacheWrite: 9_500_000 }) };
  const lost = { path: null, tokens: 9_000_000, usd: 31.05 };
  await addPastCalls(gateway, (await gateway.chat()).id, [
    ...calls(8, 30, {
      ...today,
      sessionId: "c41a9e77-0d3b-4f52-8a16-e5b2c9d04f68",
      ...spending({ ...turn, output: 200_000 }),
    }),
    ...calls(3, 30, { ...SONNET, ...EVALS, ...spending(turn) }),
    ...calls(6, 8, { ...today, ...spending(turn) }),
    ...calls(4, 2, { ...broken, cacheBreak: { cause: "system", ...lost } }),
    ...calls(1, 1, { ...broken, cacheBreak: { cause: "expired", ...lost } }),
    ...calls(3, 5, { ...OPUS, ...EVALS, ...spending(turn, 5) }),
    ...calls(1, 5, { ...OPUS, ...EVALS, ...spending({ input: 10 }), model: "in-house", cost: null }),
  ]);
}

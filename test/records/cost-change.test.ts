import * as fc from "fast-check";
import { expect, test } from "vitest";
import {
  type ByKind,
  COST_PARTS,
  type CostPart,
  type CostParts,
  type ModelSpending,
  type Spent,
  splitCostChange,
} from "../../src/records/spending/cost-change.ts";
import { roundUsd } from "../../src/records/totals.ts";

/** A model's calls in one period, and the tokens of each. */
interface Use extends ByKind {
  calls: number;
  /** What was paid, as a multiple of the list price. */
  markup: number;
}

interface Model {
  key?: string;
  rates: ByKind;
  was: Use[];
  is: Use[];
}

function spent(uses: Use[], rates: ByKind): Spent {
  const sum = (of: (use: Use) => number): number => uses.reduce((total, use) => total + use.calls * of(use), 0);
  const [cacheRead, cacheWrite, output] = [
    sum((use) => use.cacheRead),
    sum((use) => use.cacheWrite),
    sum((use) => use.output),
  ];
  const input = sum((use) => use.fresh) + cacheRead + cacheWrite;
  const kinds = Object.keys(rates) as (keyof ByKind)[];
  const cost = sum((use) => use.markup * kinds.reduce((usd, kind) => usd + use[kind] * rates[kind], 0));
  const billedCalls = sum(() => 1);
  const usage = { input, output, cacheRead, cacheWrite, reasoning: 0, estimated: false };
  return { billedCalls, usage, cost: billedCalls > 0 ? roundUsd(cost) : null, unpricedCalls: 0 };
}

/** Models with the very same `rates` are one model, used by several keys. */
function split(models: Model[]): { parts: CostParts; change: number } {
  const spendings = [...Map.groupBy(models, (model) => model.rates)].map(([rates, uses]) => ({
    rates,
    keys: uses.map(({ key = "default", was, is }) => ({ key, previous: spent(was, rates), current: spent(is, rates) })),
  }));
  return { parts: splitCostChange(spendings), change: differenceOf(spendings) };
}

function differenceOf(spendings: ModelSpending[]): number {
  const keys = spendings.flatMap((spending) => spending.keys);
  return keys.reduce((sum, { previous, current }) => sum + (current.cost ?? 0) - (previous.cost ?? 0), 0);
}

function expectAllIn(part: CostPart, models: Model[]): void {
  const { parts, change } = split(models);
  for (const name of COST_PARTS) {
    if (name === part) expect(parts[name], name).toBeCloseTo(change, 7);
    else expect(parts[name], name).toBe(0);
  }
}

const between = (min: number, max: number): fc.Arbitrary<number> => fc.integer({ min, max });
const perMillion = (min: number, max: number): fc.Arbitrary<number> => between(min, max).map((cents) => cents / 1e8);
const anyRates = fc.record({
  fresh: perMillion(100, 1500),
  cacheRead: perMillion(0, 99),
  cacheWrite: perMillion(100, 2000),
  output: perMillion(1, 7500),
});
const anyUse: fc.Arbitrary<Use> = fc.record({
  calls: between(1, 200),
  fresh: between(1, 20_000),
  cacheRead: between(0, 150_000),
  cacheWrite: between(0, 10_000),
  output: between(0, 4000),
  markup: fc.constant(1),
});

test("the parts add up to the difference, whatever was spent", () => {
  const count = fc.oneof(fc.constant(0), between(0, 5_000_000));
  const anySpent: fc.Arbitrary<Spent> = fc.record({
    billedCalls: fc.oneof(fc.constant(0), between(0, 1000)),
    usage: fc.record({
      input: count,
      output: count,
      cacheRead: count,
      cacheWrite: count,
      reasoning: count,
      estimated: fc.boolean(),
    }),
    cost: fc.option(count.map((millionths) => millionths / 1e6)),
    unpricedCalls: between(0, 1),
  });
  const anyKey = fc.record({ key: fc.constantFrom("a", "b", "c"), previous: anySpent, current: anySpent });
  const anySpending = fc.record({
    keys: fc.uniqueArray(anyKey, { selector: ({ key }) => key }),
    rates: fc.option(anyRates),
  });
  fc.assert(
    fc.property(fc.array(anySpending, { maxLength: 6 }), (spendings) => {
      const change = differenceOf(spendings);
      const parts = Object.values(splitCostChange(spendings));
      const size = Math.max(1, ...parts.map(Math.abs));
      expect(Math.abs(parts.reduce((sum, part) => sum + part) - change)).toBeLessThan(1e-12 * size);
    }),
    { numRuns: 500 },
  );
});

const CAUSES: [CostPart, (use: Use, by: number) => Use][] = [
  ["calls", (use, by) => ({ ...use, calls: use.calls * by })],
  [
    "prompts",
    (use, by) => ({ ...use, fresh: use.fresh * by, cacheRead: use.cacheRead * by, cacheWrite: use.cacheWrite * by }),
  ],
  [
    "cache",
    (use, by) => ({ ...use, cacheRead: use.cacheRead / by, cacheWrite: use.cacheWrite + use.cacheRead * (1 - 1 / by) }),
  ],
  ["answers", (use, by) => ({ ...use, output: use.output * by })],
  ["prices", (use, by) => ({ ...use, markup: by })],
];

test.each(CAUSES)("a change of %s alone, up or down and at any of the models, is all in that part", (part, change) => {
  const anyModel = fc.record({ rates: anyRates, use: anyUse, by: between(1, 5) });
  fc.assert(
    fc.property(fc.array(anyModel, { minLength: 1, maxLength: 5 }), (models) => {
      expectAllIn(
        part,
        models.map(({ rates, use, by }) => ({ rates, was: [use], is: [change(use, by)] })),
      );
      expectAllIn(
        part,
        models.map(({ rates, use, by }) => ({ rates, was: [change(use, by)], is: [use] })),
      );
    }),
  );
});

test("calls that move to another model are all in that part, whatever it did before", () => {
  const others = fc.array(anyUse, { maxLength: 1 });
  fc.assert(
    fc.property(anyRates, anyRates, anyUse, others, between(0, 100), (from, to, moved, own, staying) => {
      const stays = { ...moved, calls: staying };
      expectAllIn("models", [
        { rates: from, was: [moved, stays], is: [stays] },
        { rates: to, was: own, is: [...own, moved] },
      ]);
    }),
  );
});

test("so are several models that are replaced at once", () => {
  const promptOf = ({ use }: { use: Use }): number => use.fresh + use.cacheRead + use.cacheWrite;
  const anySwaps = fc.uniqueArray(fc.record({ from: anyRates, to: anyRates, use: anyUse }), {
    selector: promptOf,
    maxLength: 4,
  });
  fc.assert(
    fc.property(anySwaps, (swaps) => {
      const models = swaps.flatMap(({ from, to, use }) => [
        { rates: from, was: [use], is: [] },
        { rates: to, was: [], is: [use] },
      ]);
      expectAllIn("models", models);
    }),
  );
});

const RATES = { fresh: 3e-6, cacheRead: 0.3e-6, cacheWrite: 3.75e-6, output: 15e-6 };
const TURN = { calls: 100, fresh: 0, cacheRead: 90_000, cacheWrite: 10_000, output: 1000, markup: 1 };

test("a flood of cheap calls is more calls at their own price, not cheaper models", () => {
  const small = { calls: 100_000, fresh: 10, cacheRead: 0, cacheWrite: 0, output: 0, markup: 1 };
  expectAllIn("calls", [
    { rates: RATES, was: [TURN], is: [TURN] },
    { rates: { ...RATES, fresh: 2e-8 }, was: [], is: [small] },
  ]);
});

test("a key that changed model is seen, though another used its old model more", () => {
  const twice = { fresh: 6e-6, cacheRead: 0.6e-6, cacheWrite: 7.5e-6, output: 30e-6 };
  const { parts } = split([
    { key: "evals", rates: RATES, was: [TURN], is: [] },
    { key: "evals", rates: twice, was: [], is: [TURN] },
    { key: "agent", rates: RATES, was: [TURN], is: [TURN, TURN, TURN] },
  ]);
  expect(parts).toEqual({ models: 7.95, calls: 15.9, prompts: 0, cache: 0, answers: 0, prices: 0 });
});

test("work that moves to another key changes nothing", () => {
  expectAllIn("calls", [
    { key: "old", rates: RATES, was: [TURN], is: [] },
    { key: "new", rates: RATES, was: [], is: [TURN] },
  ]);
});

test("causes that come together each get their own step", () => {
  const now = { calls: 150, fresh: 0, cacheRead: 100_000, cacheWrite: 100_000, output: 2000, markup: 1 };
  const twice = { fresh: 6e-6, cacheRead: 0.6e-6, cacheWrite: 7.5e-6, output: 30e-6 };
  const { parts } = split([
    { rates: RATES, was: [TURN], is: [] },
    { rates: twice, was: [], is: [now] },
  ]);
  // A turn cost 0.0795 USD, 0.159 at the new model, and now costs 0.87.
  expect(parts).toEqual({ models: 7.95, calls: 7.95, prompts: 19.35, cache: 82.8, answers: 4.5, prices: 0 });
});

test("a model that has been given a price changes only the prices", () => {
  const current = spent([TURN], RATES);
  const previous = { ...current, cost: null, unpricedCalls: 100 };
  expect(splitCostChange([{ keys: [{ key: "default", previous, current }], rates: RATES }])).toMatchObject({
    prices: 7.95,
    calls: 0,
  });
});

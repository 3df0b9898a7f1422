import type { ThinkingConfig, ThinkingLevel } from "@google/genai";
import type { RequestContext } from "../../adapter.ts";
import { BUDGET_OF_EFFORT, type Effort, effortOfBudget, type Thinking } from "../../translation/thinking.ts";

/** Lets the model choose its own budget. */
const DYNAMIC_BUDGET = -1;
const LEAST_BUDGET = 128;

/** The first row that matches a model's name applies. */
const BUDGET_RANGES: [name: RegExp, least: number, most: number][] = [
  [/flash-lite/i, 512, 24_576],
  [/flash/i, 1, 24_576],
  [/pro/i, LEAST_BUDGET, 32_768],
];
const MISSING_LEVELS: [name: RegExp, missing: Effort, nearest: Effort][] = [
  [/pro/i, "minimal", "low"],
  [/gemini-3-pro/i, "medium", "high"],
  [/./, "xhigh", "high"],
  [/./, "max", "high"],
];

export function toThinkingConfig(asked: Thinking | undefined, context: RequestContext): ThinkingConfig | undefined {
  const { thinking } = context.capabilities;
  if (!asked) return undefined;
  if (thinking === "no") {
    if (asked.isOn) context.note("dropped thinking: the model cannot think");
    return undefined;
  }
  if (!asked.isOn) return leastThinking(context);

  if (thinking === "effort") {
    const effort = asked.effort ?? (asked.budget === undefined ? undefined : effortOfBudget(asked.budget));
    if (asked.budget !== undefined) context.note("replaced the thinking budget with a level");
    return { includeThoughts: true, thinkingLevel: effort && toLevel(effort, context) };
  }
  // Models that prefer a level still accept a budget, so an unknown model gets one.
  const budget = asked.budget ?? (asked.effort && BUDGET_OF_EFFORT[asked.effort]);
  return { includeThoughts: true, thinkingBudget: budget === undefined ? DYNAMIC_BUDGET : fitBudget(budget, context) };
}

function leastThinking(context: RequestContext): ThinkingConfig {
  const { thinking, thinksByDefault } = context.capabilities;
  if (thinksByDefault !== "always") return { thinkingBudget: 0 };
  context.note("turned thinking down: the model cannot turn it off");
  // Not every model has the level below this one.
  return thinking === "effort" ? { thinkingLevel: toLevel("low", context) } : { thinkingBudget: LEAST_BUDGET };
}

function toLevel(effort: Effort, { model, note }: RequestContext): ThinkingLevel {
  const nearest = MISSING_LEVELS.find(([name, missing]) => missing === effort && name.test(model))?.[2];
  if (nearest) note(`changed the thinking level from ${effort} to ${nearest}`);
  return (nearest ?? effort).toUpperCase() as ThinkingLevel;
}

function fitBudget(budget: number, { model, note }: RequestContext): number {
  const [, least = 1, most = Infinity] = BUDGET_RANGES.find(([name]) => name.test(model)) ?? [];
  const fitted = Math.min(most, Math.max(least, Math.round(budget)));
  if (fitted !== budget) note(`changed the thinking budget to ${fitted}, which the model accepts`);
  return fitted;
}

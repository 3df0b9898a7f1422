import type { ThinkingConfig, ThinkingLevel } from "@google/genai";
import type { RequestContext } from "../../adapter.ts";
import { fitEffort, nearestEffort } from "../../translation/effort.ts";
import { BUDGET_OF_EFFORT, type Effort, effortOfBudget, type Thinking } from "../../translation/thinking.ts";

/** Lets the model choose its own budget. */
const DYNAMIC_BUDGET = -1;
/** For a model of which the capabilities do not say. */
const LEAST_BUDGET = 128;
const USUAL_LEVELS: Effort[] = ["minimal", "low", "medium", "high"];

export function toThinkingConfig(asked: Thinking | undefined, context: RequestContext): ThinkingConfig | undefined {
  const { thinking, efforts = USUAL_LEVELS } = context.capabilities;
  if (!asked) return undefined;
  if (thinking === "no") {
    if (asked.isOn) context.note("dropped thinking: the model cannot think");
    return undefined;
  }
  if (!asked.isOn) return leastThinking(context);

  if (thinking === "effort") {
    const effort = asked.effort ?? (asked.budget === undefined ? undefined : effortOfBudget(asked.budget));
    if (asked.budget !== undefined) context.note("replaced the thinking budget with a level");
    return { includeThoughts: true, thinkingLevel: toLevel(effort && fitEffort(effort, efforts, context.note)) };
  }
  // Models that prefer a level still accept a budget, so an unknown model gets one.
  const budget = asked.budget ?? (asked.effort && BUDGET_OF_EFFORT[asked.effort]);
  return { includeThoughts: true, thinkingBudget: budget === undefined ? DYNAMIC_BUDGET : fitBudget(budget, context) };
}

function leastThinking({ capabilities, note }: RequestContext): ThinkingConfig {
  const { thinking, thinksByDefault, efforts = USUAL_LEVELS, thinkingBudget } = capabilities;
  if (thinksByDefault !== "always") return { thinkingBudget: 0 };
  note("turned thinking down: the model cannot turn it off");
  return thinking === "effort"
    ? { thinkingLevel: toLevel(nearestEffort("low", efforts)) }
    : { thinkingBudget: Math.max(LEAST_BUDGET, thinkingBudget?.min ?? 0) };
}

function toLevel(effort: Effort | undefined): ThinkingLevel | undefined {
  return effort?.toUpperCase() as ThinkingLevel | undefined;
}

function fitBudget(budget: number, { capabilities, note }: RequestContext): number {
  const { min = 1, max = Infinity } = capabilities.thinkingBudget ?? {};
  const fitted = Math.min(max, Math.max(min, Math.round(budget)));
  if (fitted !== budget) note(`changed the thinking budget to ${fitted}, which the model accepts`);
  return fitted;
}

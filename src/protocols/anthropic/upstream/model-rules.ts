import { EFFORTS } from "../../../config/capabilities.ts";
import { asNumber, asObject, type JsonObject } from "../../../lib/json.ts";
import type { RequestContext } from "../../adapter.ts";
import { fitEffort, isEffort } from "../../translation/effort.ts";
import { fitForcedTool, fitOutputLimit } from "../../translation/parameters.ts";
import { BUDGET_OF_EFFORT, effortOfBudget, thinkingOf, willThink } from "../../translation/thinking.ts";
import { planBudget } from "./thinking.ts";
import { withoutThinking } from "./thinking-fallback.ts";

/** Fits a Messages request, relayed or translated, to what its model takes. What fits already keeps its identity. */
export function fitToModel(body: JsonObject, context: RequestContext): JsonObject {
  const steps = [fitLimit, fitThinkingType, fitToolChoice, fitThinkingOff, fitOutputEffort];
  return steps.reduce((fitted, step) => step(fitted, context), body);
}

function fitLimit(body: JsonObject, context: RequestContext): JsonObject {
  const asked = asNumber(body.max_tokens);
  const max_tokens = asked && fitOutputLimit(asked, context);
  if (max_tokens === asked) return body;
  const budget = asNumber(asObject(body.thinking).budget_tokens);
  return budget ? withBudget({ ...body, max_tokens }, budget, context) : { ...body, max_tokens };
}

function fitThinkingType(body: JsonObject, context: RequestContext): JsonObject {
  const { capabilities, note } = context;
  const { type, budget_tokens, ...options } = asObject(body.thinking);
  const { effort } = asObject(body.output_config);
  if (capabilities.thinking === undefined || type === undefined || type === "disabled") return body;
  if (capabilities.thinking === "no") {
    note("dropped thinking: the model has none");
    return { ...withoutThinking(body), thinking: undefined };
  }
  if (type === "between_tools" && !capabilities.thinksBetweenTools) {
    note("turned thinking off: the model cannot think between tools only");
    return withoutThinking(body);
  }
  if (type === "adaptive" && capabilities.thinking === "budget") {
    note("turned adaptive thinking into a budget");
    return withBudget(body, BUDGET_OF_EFFORT[isEffort(effort) ? effort : "medium"], context);
  }
  if (type !== "enabled" || capabilities.thinking === "budget" || capabilities.thinkingBudget) return body;
  note("turned the thinking budget into an effort");
  // Manual thinking comes with its text, which newer models leave out unless asked.
  const thinking = { type: "adaptive", display: "summarized", ...options };
  return withEffort(
    { ...body, thinking },
    effort ?? effortOfBudget(asNumber(budget_tokens) ?? BUDGET_OF_EFFORT.medium),
  );
}

function fitToolChoice(body: JsonObject, context: RequestContext): JsonObject {
  const { type, name: _name, ...options } = asObject(body.tool_choice);
  if (type !== "any" && type !== "tool") return body;
  // A model that thinks both ways can be forced only while it thinks adaptively.
  const isManual = asObject(body.thinking).type === "enabled" && context.capabilities.thinking === "effort";
  const capabilities = { ...context.capabilities, ...(isManual && { forcedTools: "without-thinking" as const }) };
  const verdict = fitForcedTool(willThink(thinkingOf(body), capabilities), { ...context, capabilities });
  if (verdict === "stop-thinking") return withoutThinking(body);
  return verdict === "stop-forcing" ? { ...body, tool_choice: { ...options, type: "auto" } } : body;
}

function fitThinkingOff(body: JsonObject, { capabilities, note }: RequestContext): JsonObject {
  if (asObject(body.thinking).type !== "disabled" || capabilities.thinksByDefault !== "always") return body;
  if (capabilities.thinksBetweenTools) {
    note("asked for thinking between tools only: the model cannot stop thinking");
    return { ...body, thinking: { type: "between_tools" } };
  }
  const { effort } = asObject(body.output_config);
  note(effort ? "dropped the request not to think" : "asked for low effort: the model cannot stop thinking");
  return withEffort({ ...body, thinking: undefined }, effort ?? "low");
}

function fitOutputEffort(body: JsonObject, { capabilities, note }: RequestContext): JsonObject {
  const { effort } = asObject(body.output_config);
  if (!isEffort(effort)) return body;
  const { type } = asObject(body.thinking);
  const most = type === "disabled" || type === "between_tools" ? capabilities.maxEffortWithoutThinking : undefined;
  const accepted = most
    ? (capabilities.efforts ?? EFFORTS).filter((level) => EFFORTS.indexOf(level) <= EFFORTS.indexOf(most))
    : capabilities.efforts;
  return withEffort(body, fitEffort(effort, accepted, note));
}

function withBudget(body: JsonObject, budget: number, context: RequestContext): JsonObject {
  const { thinking } = planBudget(budget, asNumber(body.max_tokens), asObject(body.thinking), context);
  return thinking?.type === "disabled" ? withoutThinking(body) : { ...body, thinking };
}

function withEffort(body: JsonObject, effort: unknown): JsonObject {
  const config = asObject(body.output_config);
  if (config.effort === effort) return body;
  const fitted = { ...config, effort };
  return { ...body, output_config: Object.values(fitted).some((value) => value !== undefined) ? fitted : undefined };
}

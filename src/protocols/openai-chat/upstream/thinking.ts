import { asObject, type JsonObject } from "../../../lib/json.ts";
import { fitEffort, fitLevel, levelsOf } from "../../translation/effort.ts";
import { BUDGET_OF_EFFORT, effortOfBudget, THINKING_FIELDS, type Thinking } from "../../translation/thinking.ts";
import type { Fitting } from "./dialect.ts";

const EFFORTS = Object.keys(BUDGET_OF_EFFORT);
const USUAL_LEVELS = ["low", "medium", "high"] as const;

/**
 * Asks for thinking in the vendor's own way. In a relayed request only the standard `reasoning_effort` is converted: a
 * caller who wrote a vendor's field meant it. `isOverruled` says that `thinking` is not what the caller asked for.
 */
export function fitThinking(
  body: JsonObject,
  thinking: Thinking | undefined,
  isOverruled: boolean,
  fitting: Fitting,
): JsonObject {
  const { dialect, capabilities, isTranslated, note } = fitting;
  const isStandardOnly = THINKING_FIELDS.every(
    (name) => (name === "reasoning_effort") === Boolean(body[name] !== undefined && body[name] !== null),
  );
  const isForeign =
    dialect.thinking !== undefined &&
    dialect.thinking !== "reasoning" &&
    !dialect.efforts?.includes(String(body.reasoning_effort));
  const needsRewriting =
    isTranslated || isOverruled || (isStandardOnly && (isForeign || capabilities.thinking === "no"));
  // A vendor with a way of its own has levels of its own too.
  const hasLevels = dialect.thinking === undefined && capabilities.thinking !== "no" && levelsOf(capabilities);
  if (!thinking) return body;
  if (!needsRewriting)
    return hasLevels ? { ...body, reasoning_effort: fitLevel(body.reasoning_effort, fitting) } : body;

  const rest = Object.fromEntries(Object.entries(body).filter(([name]) => !THINKING_FIELDS.includes(name)));
  const cannotStop = !thinking.isOn && capabilities.thinksByDefault === "always";
  if (cannotStop && hasLevels) return { ...rest, reasoning_effort: fitLevel("none", fitting) };
  const isPointless = capabilities.thinking === "no" || cannotStop;
  if (isPointless) note(thinking.isOn ? "dropped thinking: the model has none" : "dropped the request not to think");
  const fields = isPointless ? {} : fieldsFor(thinking, body, fitting);
  if (!isTranslated && !isOverruled && !isPointless)
    note(`sent reasoning_effort as ${Object.keys(fields).join(" and ")}`);
  return { ...rest, ...fields };
}

function fieldsFor(thinking: Thinking, body: JsonObject, { dialect, capabilities, note }: Fitting): JsonObject {
  const { isOn } = thinking;
  const budget = isOn ? thinking.budget : undefined;
  const effort = isOn ? (thinking.effort ?? (budget === undefined ? undefined : effortOfBudget(budget))) : undefined;
  switch (dialect.thinking) {
    case "reasoning":
      return { reasoning: budget ? { max_tokens: budget } : effort ? { effort } : { enabled: isOn } };
    case "enable_thinking":
      return { enable_thinking: isOn, ...(effort && { thinking_budget: budget ?? BUDGET_OF_EFFORT[effort] }) };
    case "chat_template_kwargs":
      return { chat_template_kwargs: { ...asObject(body.chat_template_kwargs), enable_thinking: isOn } };
    case "thinking.type": {
      const level = effort && dialect.efforts && nearest(effort, dialect.efforts);
      if (level && level !== effort) note(`changed effort ${effort} to ${level}`);
      return { thinking: { type: isOn ? "enabled" : "disabled" }, ...(level && { reasoning_effort: level }) };
    }
    default:
      if (!isOn) return needsNone(capabilities) ? { reasoning_effort: "none" } : {};
      if (dialect.efforts) return { reasoning_effort: nearest(effort ?? "medium", dialect.efforts) };
      return { reasoning_effort: fitEffort(effort ?? "medium", levelsOf(capabilities) ?? USUAL_LEVELS, note) };
  }
}

/** Many models reject the field outright, so "none" goes only to one that thinks without it, or whose tools depend on it. */
function needsNone({ thinksByDefault, toolsWithThinking }: Fitting["capabilities"]): boolean {
  return thinksByDefault === "yes" || toolsWithThinking === false;
}

/** The least of `accepted` that is at least `effort`, or else the most. */
function nearest(effort: string, accepted: string[]): string | undefined {
  return accepted.find((level) => EFFORTS.indexOf(level) >= EFFORTS.indexOf(effort)) ?? accepted.at(-1);
}

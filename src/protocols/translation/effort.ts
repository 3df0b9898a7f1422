import { type Capabilities, EFFORTS } from "../../config/capabilities.ts";
import type { Note, RequestContext } from "../adapter.ts";
import type { Effort } from "./thinking.ts";

export function isEffort(level: unknown): level is Effort {
  return EFFORTS.includes(level as Effort);
}

/** The nearest of `accepted` to `effort`: of two as near, the one towards `high`. Undefined if it is empty. */
export function nearestEffort(effort: Effort, accepted: readonly Effort[]): Effort | undefined {
  const between = (a: Effort, b: Effort): number => Math.abs(EFFORTS.indexOf(a) - EFFORTS.indexOf(b));
  return accepted.toSorted(
    (a, b) => between(a, effort) - between(b, effort) || between(a, "high") - between(b, "high"),
  )[0];
}

/** As `nearestEffort`, with any change noted. Where the levels are unknown, `effort` stands. */
export function fitEffort(effort: Effort, accepted: readonly Effort[] | undefined, note: Note): Effort | undefined {
  const fitted = accepted ? nearestEffort(effort, accepted) : effort;
  if (fitted === undefined) note(`dropped effort ${effort}: the model takes no level`);
  else if (fitted !== effort) note(`changed effort ${effort} to ${fitted}`);
  return fitted;
}

/** The levels of a model that is steered by them. A budget model's are for its own protocol alone. */
export function levelsOf({ thinking, efforts }: Capabilities): Effort[] | undefined {
  return thinking === "budget" ? undefined : efforts;
}

/** For OpenAI's protocols, in which `none` is one of the levels. A word that is no known level is the caller's to judge. */
export function fitLevel(level: unknown, { capabilities, note }: RequestContext): unknown {
  const accepted = levelsOf(capabilities);
  if (isEffort(level)) return fitEffort(level, accepted, note);
  if (level !== "none" || capabilities.thinksByDefault !== "always") return level;
  const least = nearestEffort("low", accepted ?? ["low"]);
  note(least ? `set reasoning effort to ${least}: the model cannot stop thinking` : "dropped the request not to think");
  return least;
}

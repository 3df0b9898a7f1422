import type { Budget } from "../../config/limits.ts";
import type { Config } from "../../config/schema.ts";
import { ADMIN_KEY_NAME, type Caller, DEFAULT_KEY_NAME } from "../keys/key.ts";
import type { Account, Scope } from "./budgets.ts";

/** The budgets that apply to a key's calls: its own settings, or else the configured ones. The admin key has none. */
export function budgetsFor(caller: Caller, configured: Config["budgets"]): Record<Scope, Budget | undefined> {
  if (caller.spendsNothing) return { key: undefined, user: undefined, session: undefined };
  const defaults = caller.name === ADMIN_KEY_NAME ? undefined : configured;
  return {
    key: caller.budget ?? (caller.name === DEFAULT_KEY_NAME ? configured.key : undefined),
    user: caller.userBudget ?? defaults?.user,
    session: caller.sessionBudget ?? defaults?.session,
  };
}

/** An account for each id whose scope has a budget. */
export function accountsOf(
  budgets: Record<Scope, Budget | undefined>,
  ids: [Scope, string | null | undefined][],
): Account[] {
  return ids.flatMap(([scope, id]) => (id && budgets[scope] ? [{ scope, id, ...budgets[scope] }] : []));
}

import type { Budget } from "../../config/limits.ts";
import type { Config } from "../../config/schema.ts";
import { ACCESS_KEY_PREFIX, ADMIN_KEY_NAME, type Caller, DEFAULT_KEY_NAME } from "../keys/key.ts";
import type { Account, Scope } from "./budgets.ts";

/**
 * The budgets that apply to a key's calls: its own settings, or else the configured ones. The admin key has none, nor
 * has an Access identity, whose accounts no list of keys would lead an erasure to.
 */
export function budgetsFor(caller: Caller, configured: Config["budgets"]): Record<Scope, Budget | undefined> {
  const isExempt = caller.spendsNothing || caller.name === ADMIN_KEY_NAME || caller.name.startsWith(ACCESS_KEY_PREFIX);
  if (isExempt) return { key: undefined, user: undefined, session: undefined };
  return {
    key: caller.budget ?? (caller.name === DEFAULT_KEY_NAME ? configured.key : undefined),
    user: caller.userBudget ?? configured.user,
    session: caller.sessionBudget ?? configured.session,
  };
}

/** An account for each id whose scope has a budget. */
export function accountsOf(
  budgets: Record<Scope, Budget | undefined>,
  ids: [Scope, string | null | undefined][],
): Account[] {
  return ids.flatMap(([scope, id]) => (id && budgets[scope] ? [{ scope, id, ...budgets[scope] }] : []));
}

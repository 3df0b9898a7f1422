import type { Budget } from "../../config/limits.ts";
import type { IssuedKey } from "../../controls/keys/key.ts";
import type { JsonObject } from "../../lib/json.ts";
import type { Arguments, Options } from "./arguments.ts";
import { UsageError } from "./errors.ts";

const CLEARED = "none";
const BUDGET_FIELDS = { budget: "budget", "user-budget": "userBudget", "session-budget": "sessionBudget" } as const;
const LIMITS = ["rpm", "tpm", "concurrency"] as const;

export const KEY_SETTINGS: Options = {
  role: { value: "role", help: "caller (the default), reader of the log, or admin" },
  budget: { value: "usd/period", help: "Such as 50/month; or by day, or lifetime" },
  "user-budget": { value: "usd/period", help: "The same, for each end user" },
  "session-budget": { value: "usd/period", help: "The same, for each session" },
  models: { value: "list", repeats: true, help: "The models that it may use, with * for any text" },
  rpm: { value: "n", help: "Requests a minute" },
  tpm: { value: "n", help: "Tokens a minute" },
  concurrency: { value: "n", help: "Calls at once" },
  expires: { value: "time", help: "A date, or an ISO time with an offset" },
};

/** The settings that were given, as the API takes them. It replaces a budget or the limits whole, so `current` fills in. */
export function settingsOf(args: Arguments, current?: IssuedKey): JsonObject {
  const settings: JsonObject = {};
  const set = (option: string, field: string, read: (text: string) => unknown): void => {
    const text = args.list(option).join(",");
    if (text) settings[field] = text === CLEARED ? null : read(text);
  };
  set("role", "role", (text) => text);
  set("expires", "expiresAt", (text) => text);
  set("models", "models", (text) => text.split(",").map((model) => model.trim()));
  for (const [option, field] of Object.entries(BUDGET_FIELDS)) {
    set(option, field, (text) => parseBudget(option, text, current?.[field]));
  }
  if (LIMITS.some((name) => args.has(name))) {
    const limits = LIMITS.flatMap((name) => {
      const limit = args.text(name) === CLEARED ? undefined : (args.integer(name, 1) ?? current?.limits?.[name]);
      return limit ? [[name, limit]] : [];
    });
    settings.limits = limits.length > 0 ? Object.fromEntries(limits) : null;
  }
  return settings;
}

function parseBudget(option: string, text: string, current?: Budget | null): JsonObject {
  const [, amount, period = current?.period] = /^(\d*\.?\d+)(?:\/(day|month|lifetime))?$/.exec(text) ?? [];
  if (!amount) throw new UsageError(`--${option} takes USD and a period, such as 5/day, 50/month or 200/lifetime.`);
  return { usd: Number(amount), period };
}

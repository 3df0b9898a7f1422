import type { Budget } from "../../../config/limits.ts";
import type { Standing } from "../../../controls/budgets/budgets.ts";
import type { IssuedKey } from "../../../controls/keys/key.ts";
import { own } from "../../../lib/json.ts";
import type { Api, Page } from "../api.ts";
import { type Arguments, unknownWord } from "../arguments.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { UsageError } from "../errors.ts";
import { count, joined, NONE, usd, utc } from "../format.ts";
import { KEY_SETTINGS, settingsOf } from "../key-settings.ts";
import { table } from "../table.ts";
import { dim, escapeJson, facts, note, paint, parseEscaped, print } from "../terminal.ts";

interface ShownKey extends IssuedKey {
  spending: Standing | null;
  /** The secret, when it has just been made. */
  key?: string;
}

const pathOf = (name: string): string => `/keys/${encodeURIComponent(name)}`;

/** What can be done to one key. Each resolves to the key's JSON. */
const ACTIONS: Record<string, (api: Api, name: string, args: Arguments) => Promise<string>> = {
  show: (api, name) => api.json(pathOf(name)),
  create: (api, name, args) => api.json("/keys", { method: "POST", body: { name, ...settingsOf(args) } }),
  async update(api, name, args) {
    const current: IssuedKey = JSON.parse(await api.json(pathOf(name)));
    return api.json(pathOf(name), { method: "PATCH", body: settingsOf(args, current) });
  },
  rotate: (api, name) => api.json(`${pathOf(name)}/rotate`, { method: "POST" }),
  revoke: (api, name) => api.json(pathOf(name), { method: "DELETE" }),
};

export const keys: Command = {
  name: "keys",
  summary: "Issue, change and revoke keys",
  forms: {
    "[list]": "The issued keys and their spending",
    "show <name>": "One key",
    "create <name> [settings]": "Issue a key, and print its secret this once",
    "update <name> <settings>": `Change settings; "none" clears one`,
    "rotate <name>": "Replace the secret, and keep the rest",
    "revoke <name>": "Revoke it for good",
  },
  maxOperands: 2,
  options: { ...JSON_OPTION, ...KEY_SETTINGS },
  examples: [
    "waybill keys create search-team --budget 50/month --rpm 600",
    "waybill keys create on-call --role reader",
    "waybill keys update search-team --rpm none",
  ],
  async run(args, api): Promise<void> {
    const [verb = "list", extra] = args.operands;
    const action = own(ACTIONS, verb);
    if (!action && verb !== "list") throw unknownWord("action", verb, ["list", ...Object.keys(ACTIONS)], true);
    const setting = Object.keys(KEY_SETTINGS).find((name) => args.has(name));
    if (verb === "update" && !setting) throw new UsageError("Give a setting to change, such as --budget 50/month.");
    if (setting && verb !== "create" && verb !== "update")
      throw new UsageError(`--${setting} goes with create or update.`);
    if (!action && extra) throw new UsageError(`Unexpected argument "${extra}".`);
    if (!action) return list(api, args.has("json"));

    const json = await action(api, args.operand(1, "the key's name"), args);
    if (args.has("json")) return print(json);
    const key = parseEscaped<ShownKey>(json);
    if (!key.key) return print(...describe(key));
    // The secret is alone on stdout, for `KEY=$(waybill keys create …)`.
    note(`This is the secret of "${key.name}". Copy it now: it cannot be shown again.`, "yellow");
    await print(key.key);
  },
};

async function list(api: Api, asJson: boolean): Promise<void> {
  const all: ShownKey[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: Page<ShownKey> = JSON.parse(await api.json("/keys", { query: [["cursor", cursor]] }));
    all.push(...page.data);
    cursor = page.nextCursor;
  }
  const json = JSON.stringify({ data: all });
  if (asJson) return print(escapeJson(json));
  if (all.length === 0) return note('No keys have been issued. Make one with "waybill keys create <name>".');
  const rows = parseEscaped<Page<ShownKey>>(json).data.map((key) => [
    key.name,
    `${key.prefix}…`,
    statusOf(key),
    key.spending ? usd(key.spending.spent) : NONE,
    budgetOf(key.budget) ?? NONE,
    limitsOf(key) || NONE,
    key.models?.join(", ") ?? "all",
    key.role ?? "caller",
  ]);
  await print(
    ...table([["NAME", "KEY", "STATUS", "SPENT", "BUDGET", "LIMITS", "MODELS", "ROLE"].map(dim), ...rows], "lllr", {
      spare: [1],
    }),
  );
}

function describe(key: ShownKey): string[] {
  const { spending } = key;
  const at = (time: number | null): string | null => (time === null ? null : `${utc(time)} UTC`);
  const resets = spending?.resetsAt && `resets ${at(spending.resetsAt)}`;
  return facts({
    Name: key.name,
    Key: `${key.prefix}…`,
    Status: statusOf(key),
    Role: key.role ?? "caller",
    Created: at(key.createdAt),
    Expires: at(key.expiresAt),
    Revoked: at(key.revokedAt),
    Models: key.models?.join(", ") ?? "all",
    Limits: limitsOf(key) || "none",
    Budget: budgetOf(key.budget) ?? "none",
    Spent: spending && joined([usd(spending.spent), `${usd(spending.remaining)} left`, resets || null]),
    "Each user": budgetOf(key.userBudget),
    "Each session": budgetOf(key.sessionBudget),
  });
}

function statusOf({ revokedAt, expiresAt }: IssuedKey): string {
  if (revokedAt !== null) return paint("red", "revoked");
  return expiresAt !== null && expiresAt <= Date.now() ? paint("yellow", "expired") : paint("green", "active");
}

function budgetOf(budget: Budget | null): string | null {
  return budget && `${usd(budget.usd)}/${budget.period}`;
}

function limitsOf({ limits }: IssuedKey): string {
  const { rpm, tpm, concurrency } = limits ?? {};
  const parts = Object.entries({ rpm, tpm, "at once": concurrency });
  return joined(
    parts.map(([unit, limit]) => limit !== undefined && `${count(limit)} ${unit}`),
    ", ",
  );
}

import { type Options, takesValue } from "./arguments.ts";
import type { AnyCommand } from "./command.ts";
import { table } from "./table.ts";
import { bold } from "./terminal.ts";

export const HELP_OPTION: Options = { help: { short: "h", help: "Show this help" } };

function section(title: string, rows: string[][]): string[] {
  return ["", bold(title), ...table(rows, "", { indent: 2 })];
}

export function generalHelp(commands: AnyCommand[]): string[] {
  return [
    "Set up, read and manage a Waybill gateway.",
    ...section("Usage", [["waybill <command> [options]"], ["waybill <command> --help"], ["waybill --version"]]),
    ...section(
      "Commands",
      commands.map(({ name, summary }) => [name, summary]),
    ),
    ...section("Environment", [
      ["WAYBILL_URL", 'The gateway. Default: the one that "npm start" runs here'],
      ["WAYBILL_ADMIN_KEY", "Its admin key. Default, on this machine: from .dev.vars"],
      ["WAYBILL_ACCESS_ID", "With WAYBILL_ACCESS_SECRET, a Cloudflare Access service token"],
      ["NO_COLOR", "Turns colour off"],
    ]),
  ];
}

export function commandHelp({ name, summary, forms, options, examples }: AnyCommand): string[] {
  const optionRows = Object.entries({ ...options, ...HELP_OPTION }).map(([long, option]) => [
    `${option.short ? `-${option.short},` : "   "} --${long}${takesValue(option) ? ` <${option.value ?? "name"}>` : ""}`,
    option.choices ? `${option.choices.join(" | ")}. ${option.help}` : option.help,
  ]);
  return [
    `${summary}.`,
    ...section(
      "Usage",
      Object.entries(forms).map(([form, effect]) => [`waybill ${name} ${form}`.trim(), effect]),
    ),
    ...section("Options", optionRows),
    "",
    bold("Examples"),
    // Not wrapped, so that they can be copied.
    ...examples.map((example) => `  ${example}`),
  ];
}

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { Tree } from "../trees/tree.ts";

const OPTION = /^(?:(-\w), )?(--[\w-]+)( <)?/;
const CHOICES = /^([\w-]+(?: \| [\w-]+)+)\./;

async function helpOf({ root }: Tree, ...words: string[]): Promise<string> {
  const options = { cwd: root, env: { ...process.env, NO_COLOR: "1" } };
  return (await promisify(execFile)(process.execPath, ["bin/waybill.js", ...words, "--help"], options)).stdout;
}

/** The rows of a section, each as what to type and what that does. */
function rowsOf(help: string, title: string): [string, string][] {
  const section = help.split("\n\n").find((text) => text.startsWith(`${title}\n`)) ?? "";
  const lines = section.trim().split("\n").slice(1);
  return lines.map((line) => line.trim().split(/ {2,}/) as [string, string]);
}

function optionsIn(help: string): string[] {
  return rowsOf(help, "Options").flatMap(([typed, meaning]) => {
    const [, short, long, value] = OPTION.exec(typed) ?? [];
    const choices = CHOICES.exec(meaning)?.[1]?.split(" | ") ?? [];
    return [
      `${long}${value ? " <value>" : ""}`,
      ...(short ? [`${short} for ${long}`] : []),
      ...choices.map((choice) => `${long} ${choice}`),
    ];
  });
}

/** The word after the command, as `rotate` in `waybill keys rotate <name>`. */
function actionsIn(help: string): string[] {
  return rowsOf(help, "Usage").flatMap(([form]) => /^waybill \S+ \[?(?!options)([a-z][\w-]*)/.exec(form)?.[1] ?? []);
}

/** Every command, action, flag, choice and variable that a version's own help offers. */
export async function commandLineOf(tree: Tree): Promise<string[]> {
  const general = await helpOf(tree);
  const offers = rowsOf(general, "Environment").map(([variable]) => variable);
  for (const [command] of rowsOf(general, "Commands")) {
    const help = await helpOf(tree, command);
    offers.push(command, ...[...actionsIn(help), ...optionsIn(help)].map((offer) => `${command} ${offer}`));
  }
  return offers;
}

import manifest from "../../../package.json" with { type: "json" };
import { messageOf } from "../../lib/errors.ts";
import { Api } from "./api.ts";
import { Arguments, unknownWord } from "./arguments.ts";
import type { AnyCommand } from "./command.ts";
import { COMMANDS } from "./commands/index.ts";
import { CliError, UsageError } from "./errors.ts";
import { commandHelp, generalHelp, HELP_OPTION } from "./help.ts";
import { findTarget } from "./target.ts";
import { note, print } from "./terminal.ts";

const HELP_WORDS = ["help", "--help", "-h"];

function commandNamed(word: string): AnyCommand {
  const command = COMMANDS.find(({ name }) => name === word);
  if (command) return command;
  if (word.startsWith("-")) throw new UsageError(`Expected a command before "${word}".`);
  throw unknownWord(
    "command",
    word,
    COMMANDS.map(({ name }) => name),
  );
}

async function run([word = "help", ...rest]: string[]): Promise<void> {
  if (word === "--version") return print(manifest.version);
  if (HELP_WORDS.includes(word)) {
    const topic = rest.find((other) => !HELP_WORDS.includes(other));
    return print(...(topic ? commandHelp(commandNamed(topic)) : generalHelp(COMMANDS)));
  }
  const command = commandNamed(word);
  const args = new Arguments(rest, { ...command.options, ...HELP_OPTION });
  if (args.has("help")) return print(...commandHelp(command));
  const extra = args.operands[command.maxOperands];
  if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}".`);
  if ("runOffline" in command) return command.runOffline(args);
  await command.run(args, new Api(findTarget(process.cwd(), process.env)));
}

function report(error: unknown): void {
  note(`waybill: ${messageOf(error)}`, "red");
  if (error instanceof CliError && error.hint) note(error.hint, "reset");
  if (error instanceof UsageError) {
    const command = COMMANDS.find(({ name }) => name === process.argv[2]);
    note(`See "waybill ${command ? `${command.name} ` : ""}--help".`);
  }
  process.exitCode = error instanceof UsageError ? 2 : 1;
}

function crash(error: unknown): never {
  report(error);
  process.exit();
}

// A reader such as `head` that has had enough is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => (error.code === "EPIPE" ? process.exit() : crash(error)));
process.stderr.on("error", () => undefined);
process.on("uncaughtException", crash);

await run(process.argv.slice(2)).catch(report);

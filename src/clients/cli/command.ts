import type { Api } from "./api.ts";
import type { Arguments, Options } from "./arguments.ts";

interface Description {
  name: string;
  summary: string;
  /** Each way to call it, without the command's name, and what that does. */
  forms: Record<string, string>;
  maxOperands: number;
  options: Options;
  examples: string[];
}

export interface Command extends Description {
  /** Fails by throwing a `CliError`. */
  run(args: Arguments, api: Api): Promise<void>;
}

/** A command that works on files alone, whatever gateway the environment names. */
export interface OfflineCommand extends Description {
  runOffline(args: Arguments): Promise<void>;
}

export type AnyCommand = Command | OfflineCommand;

export const JSON_OPTION: Options = { json: { help: "Print JSON" } };

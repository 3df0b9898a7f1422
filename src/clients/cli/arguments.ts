import { parseArgs } from "node:util";
import { own } from "../../lib/json.ts";
import { UsageError } from "./errors.ts";

export interface Option {
  help: string;
  /** What help calls its value. An option with neither this nor `choices` is a switch. */
  value?: string;
  choices?: readonly string[];
  short?: string;
  repeats?: boolean;
}

export type Options = Record<string, Option>;

export const takesValue = (option: Option): boolean => Boolean(option.value ?? option.choices);

/** A command's options and operands, checked against what it declares. */
export class Arguments {
  readonly operands: string[];
  readonly #values = new Map<string, string[]>();

  constructor(args: string[], options: Options) {
    const config = Object.entries(options).map(([name, option]) => [
      name,
      { type: takesValue(option) ? "string" : "boolean", ...(option.short && { short: option.short }) },
    ]);
    // Strict mode would find the same mistakes, but it words them for programmers.
    const { tokens, positionals } = parseArgs({
      args,
      options: Object.fromEntries(config),
      strict: false,
      tokens: true,
    });
    this.operands = positionals;
    for (const token of tokens) {
      if (token.kind !== "option") continue;
      const { name, rawName, value = "", inlineValue } = token;
      const option = own(options, name);
      if (!option) {
        throw unknownWord(
          "option",
          rawName,
          Object.keys(options).map((known) => `--${known}`),
        );
      }
      const isMissing = value === "" || (!inlineValue && /^-\D/.test(value));
      if (takesValue(option) && isMissing) throw new UsageError(`${rawName} needs a value.`);
      if (!takesValue(option) && inlineValue) throw new UsageError(`${rawName} takes no value.`);
      if (option.choices && !option.choices.includes(value)) throw unknownWord(rawName, value, option.choices, true);
      if (this.text(name) && !option.repeats) throw new UsageError(`${rawName} is given more than once.`);
      this.#values.set(name, [...this.list(name), value]);
    }
  }

  has(name: string): boolean {
    return this.#values.has(name);
  }

  list(name: string): string[] {
    return this.#values.get(name) ?? [];
  }

  text(name: string): string | undefined {
    return this.list(name)[0];
  }

  integer(name: string, least: number): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new UsageError(`--${name} must be a whole number, ${least} or more.`);
  }

  operand(index: number, what: string): string {
    const operand = this.operands[index];
    if (!operand) throw new UsageError(`Missing ${what}.`);
    return operand;
  }
}

export function unknownWord(kind: string, word: string, known: readonly string[], listsAll = false): UsageError {
  const typed = word.toLowerCase().slice(0, 100);
  const [nearest] = known
    .map((name) => ({ name, distance: typed.length > 3 && name.startsWith(typed) ? 0 : editDistance(typed, name) }))
    .filter(({ distance }) => distance <= 2)
    .sort((a, b) => a.distance - b.distance);
  const choices = listsAll ? `Choose from: ${known.join(", ")}.` : undefined;
  return new UsageError(`Unknown ${kind} "${word}".`, choices ?? (nearest && `Did you mean "${nearest.name}"?`));
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 0; row < a.length; row++) {
    const line = [row + 1];
    for (let column = 0; column < b.length; column++) {
      const replaced = (above[column] as number) + (a[row] === b[column] ? 0 : 1);
      line.push(Math.min(replaced, (above[column + 1] as number) + 1, (line[column] as number) + 1));
    }
    above = line;
  }
  return above[b.length] as number;
}

import { looksLikeKey } from "../../../records/redaction/finders/key-shapes.ts";

/** The `NAME` of `os.environ/NAME`. */
export function variableIn(text: string): string | undefined {
  return looksLikeKey(text) ? undefined : /^os\.environ\/(\w+)$/.exec(text)?.[1];
}

/** The first of `name`, `name<separator>2`, … that is not taken. */
export function freeName(name: string, separator: string, isTaken: (name: string) => boolean): string {
  let free = name;
  for (let count = 2; isTaken(free); count++) free = name + separator + count;
  return free;
}

const asVariable = (name: string): string => name.toUpperCase().replace(/\W/g, "_");

/** Turns each credential into an `env:` reference, and keeps the list of secrets to set. */
export class Secrets {
  /** Where each one's value is to be found. */
  readonly needed = new Map<string, string>();
  readonly #namesOfLiterals = new Map<string, string>();
  readonly #reserved: Set<string>;

  /** `reserved` holds the names that mean something already, which a literal must not be given. */
  constructor(reserved: string[]) {
    this.#reserved = new Set(reserved);
  }

  has(name: string): boolean {
    return this.#reserved.has(asVariable(name)) || this.needed.has(asVariable(name));
  }

  need(name: string, origin = "as in LiteLLM's environment"): string {
    if (!this.needed.has(name)) this.needed.set(name, origin);
    return `env:${name}`;
  }

  reference(value: string, wantedName: string, origin: string): string {
    const variable = variableIn(value);
    if (variable) return this.need(variable);
    const name = this.#namesOfLiterals.get(value) ?? freeName(asVariable(wantedName), "_", (other) => this.has(other));
    this.#namesOfLiterals.set(value, name);
    return this.need(name, origin);
  }
}

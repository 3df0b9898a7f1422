import { isObject, type JsonObject, own } from "../../../lib/json.ts";
import { looksLikeKey } from "../../../records/redaction/finders/key-shapes.ts";
import { variableIn } from "./secrets.ts";

/** What the sections of one file share. */
export interface Source {
  /** For the values, other than keys, that the file gives as `os.environ/NAME`. */
  variables: Record<string, string | undefined>;
  lost: Set<string>;
  changed: Set<string>;
  sections: Section[];
}

/** One mapping of the file. It knows what has been read from it, so that nothing is dropped in silence. */
export class Section {
  readonly path: string;
  readonly #values: JsonObject;
  readonly #unread: Set<string>;
  readonly #source: Source;

  constructor(value: unknown, path: string, source: Source) {
    this.path = path;
    this.#values = isObject(value) ? value : {};
    this.#unread = new Set(this.names.filter((name) => this.has(name)));
    this.#source = source;
    source.sections.push(this);
    if (value != null && !isObject(value)) this.lose("", "expected a mapping");
  }

  get names(): string[] {
    return Object.keys(this.#values);
  }

  has(name: string): boolean {
    return own(this.#values, name) != null;
  }

  /** A name that could be a mistyped line with a key in it is not repeated. */
  pathOf(name: string): string {
    const shown = /^[\p{L}\p{N}_./*-]{0,64}$/u.test(name) && !looksLikeKey(name) ? name : "…";
    return [this.path, shown].filter(Boolean).join(".");
  }

  take(name: string): unknown {
    this.#unread.delete(name);
    return own(this.#values, name) ?? undefined;
  }

  /** The text as it is written, even if it names a variable. */
  literal(name: string): string | undefined {
    const value = this.take(name);
    if (typeof value === "object") return this.lose(name, "expected text");
    return String(value ?? "").trim() || undefined;
  }

  text(name: string): string | undefined {
    const text = this.literal(name);
    const variable = text && variableIn(text);
    if (!variable) return text;
    return own(this.#source.variables, variable)?.trim() || this.lose(name, `set ${variable} and import again`);
  }

  number(name: string, least = 0): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = Number(text.replaceAll("_", ""));
    return Number.isFinite(value) && value >= least ? value : this.lose(name, `expected a number, ${least} or more`);
  }

  section(name: string): Section {
    return new Section(this.take(name), this.pathOf(name), this.#source);
  }

  list(name: string): unknown[] {
    const value = this.take(name) ?? [];
    return Array.isArray(value) ? value : [value];
  }

  sections(name: string): Section[] {
    return this.list(name).map((item, index) => new Section(item, `${this.pathOf(name)}[${index}]`, this.#source));
  }

  lose(name: string, why?: string): undefined {
    this.#unread.delete(name);
    this.#source.lost.add(why ? `${this.pathOf(name)}: ${why}` : this.pathOf(name));
  }

  /** Reports a setting that was carried over with a different meaning. */
  change(name: string, how: string): void {
    this.#source.changed.add(`${this.pathOf(name)}: ${how}`);
  }

  /** Gives up on all of it, so that its members are not listed one by one. */
  abandon(why: string): undefined {
    for (const section of this.#source.sections) {
      if (section === this || section.path.startsWith(`${this.path}.`)) section.#unread.clear();
    }
    this.lose("", why);
  }

  loseUnread(reasons: Record<string, string>): void {
    for (const name of this.#unread) this.lose(name, own(reasons, name));
  }
}

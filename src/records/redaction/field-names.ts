import {
  DESCRIPTORS,
  FOREIGN_KEYS,
  FOREIGN_PASSWORDS,
  HARMLESS_KEYS,
  HARMLESS_TOKENS,
  NAME_HINTS,
  NEUTRAL_ENDINGS,
  NOT_OWNERS,
  PASSWORD,
  SECRET_KEYS,
  SECRET_TOKENS,
} from "./vocabulary.ts";
import { wordsOf } from "./words.ts";

/**
 * How much like a secret a value has to look, from least to most: `anything`; a `word` such as `swordfish`; `mixed`
 * letters and digits or signs, such as `hunter22`; `random`, as a machine makes them.
 */
export type Evidence = "anything" | "word" | "mixed" | "random";

/** What a name says about its value. */
export interface Meaning {
  /** `listed` is one of the operator's own names. */
  kind: "listed" | "password" | "pin" | "secret" | "key" | "token" | "cookie" | "login";
  needs: Evidence;
  /** Whether the name alone says that this is a credential. */
  isCertain: boolean;
}

const certain = (kind: Meaning["kind"], needs: Evidence): Meaning => ({ kind, needs, isCertain: true });
const possible = (kind: Meaning["kind"], needs: Evidence): Meaning => ({ kind, needs, isCertain: false });

export const A_PASSWORD = certain("password", "word");
export const A_TOKEN = certain("token", "mixed");

const MAX_NAME_LENGTH = 256;
const MAX_REMEMBERED_NAMES = 4096;

/** Headers get a wider net than fields: nearly any that mentions a key is a credential. */
export function isCredentialHeader(name: string): boolean {
  return /auth|key|token|secret|cookie|jwt|signature|credential|password/i.test(name);
}

/** Judges names by their words, so that `accessToken` is sensitive and `max_tokens` or `foreignKey` is not. */
export class SensitiveNames {
  /** A part of each sensitive name: text that has none of them names no secret. */
  readonly hints: string[];
  readonly #listed: string[];
  readonly #labelEnds: Set<string>;
  readonly #meanings = new Map<string, Meaning | null>();

  constructor(listedNames: readonly string[] = []) {
    const listed = listedNames.map(wordsOf);
    this.#listed = listed.map((words) => ` ${words.join(" ")} `);
    const lastWords = listed.flatMap((words) => words.slice(-1));
    this.#labelEnds = new Set(
      ["key", "token", ...lastWords].flatMap((word) => [
        word,
        word.toUpperCase(),
        word.charAt(0).toUpperCase() + word.slice(1),
      ]),
    );
    this.hints = [...new Set([...NAME_HINTS, ...lastWords])];
  }

  /** Whether the name alone says that its value is a secret. */
  has(name: string): boolean {
    return this.meaningOf(name)?.isCertain ?? false;
  }

  /** Whether the words before this one could change its meaning. */
  mayEndLabel(word: string): boolean {
    return this.#labelEnds.has(word);
  }

  meaningOf(name: string): Meaning | undefined {
    if (name.length > MAX_NAME_LENGTH) return this.meaningOf(name.slice(-MAX_NAME_LENGTH));
    let meaning = this.#meanings.get(name);
    if (meaning === undefined) {
      meaning = this.#judge(name) ?? null;
      if (this.#meanings.size >= MAX_REMEMBERED_NAMES) this.#meanings.clear();
      // A slice of a prompt would keep the whole prompt in memory; its copy does not.
      this.#meanings.set(name.split("").join(""), meaning);
    }
    return meaning ?? undefined;
  }

  #judge(name: string): Meaning | undefined {
    const all = wordsOf(name);
    const phrase = ` ${all.join(" ")} `;
    if (this.#listed.some((listed) => phrase.includes(listed))) return certain("listed", "anything");
    if (FOREIGN_PASSWORDS.some((label) => phrase.endsWith(`${label} `))) return A_PASSWORD;
    if (FOREIGN_KEYS.some((label) => phrase.endsWith(`${label} `))) return possible("key", "mixed");

    const words = all.filter((word) => !/^\d+$/.test(word));
    while (words.length > 1 && NEUTRAL_ENDINGS.has(words.at(-1) as string)) words.pop();
    if (DESCRIPTORS.has(words.at(-1) as string)) return meaningOfId(words);
    const isVariable = /^[A-Z\d]+(?:_[A-Z\d]+)+$/.test(name);
    for (let at = words.length - 1; at >= 0; at--) {
      const meaning = meaningOfWord(words[at] as string, words[at - 1] ?? "", isVariable);
      if (!meaning) continue;
      if (at === words.length - 1 && !words.slice(0, at).some((word) => NOT_OWNERS.has(word))) return meaning;
      // In `PASSWORD_ADMIN` or `showPassword` the word is not the last say, so the value has to show more.
      if (meaning.isCertain) return possible(meaning.kind, meaning.needs === "word" ? "mixed" : "random");
    }
    return undefined;
  }
}

/** Vault's `secret_id` is a secret. Elsewhere it names one, and then does not look random. */
function meaningOfId(words: string[]): Meaning | undefined {
  return words.slice(-2).join(" ") === "secret id" ? possible("secret", "random") : undefined;
}

/** `isVariable` is for names such as `STRIPE_KEY`, where an unknown word before is likely a vendor. */
function meaningOfWord(word: string, before: string, isVariable: boolean): Meaning | undefined {
  if (PASSWORD.test(word)) return A_PASSWORD;
  if (word.endsWith("secret")) return certain("secret", "word");
  const [, glued, noun, plural] = /^(.*)(key|token)(s?)$/.exec(word) ?? [];
  const owner = glued || before;
  if (noun === "key") {
    if (SECRET_KEYS.has(owner)) return certain("key", plural ? "mixed" : "word");
    if (HARMLESS_KEYS.has(owner) || plural) return undefined;
    return possible("key", isVariable && !glued ? "mixed" : "random");
  }
  if (noun === "token") {
    if (HARMLESS_TOKENS.has(owner)) return undefined;
    if (plural) return possible("token", "random");
    return SECRET_TOKENS.has(owner) ? certain("token", "word") : A_TOKEN;
  }
  switch (word) {
    case "passwords":
      return certain("password", "mixed");
    case "secrets":
      return certain("secret", "mixed");
    case "authorization":
    case "jwt":
      return A_TOKEN;
    case "credential":
    case "credentials":
    case "creds":
      return certain("login", "mixed");
    case "auth":
    case "login":
      return possible("login", "mixed");
    case "cookie":
    case "cookies":
      return certain("cookie", "random");
    case "pin":
      return possible("pin", "word");
    case "pat":
      return /^(?:github|gh|gitlab|azure|devops|ado|docker|airtable)$/.test(before) ? A_TOKEN : undefined;
    case "bearer":
    case "salt":
    case "phpsessid":
    case "jsessionid":
      return possible("token", "random");
    default:
      return undefined;
  }
}

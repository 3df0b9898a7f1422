// Texts for the tests and the benchmark of redaction. In the files, `⏎` is a line break, `‹kind›` stands
// for a made-up secret, and `⟦…⟧` marks personal data.
import { readFileSync } from "node:fs";

export interface Sample {
  group: string;
  text: string;
  /** What must not be stored. */
  secrets: string[];
}

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const ALPHANUMERIC = `${LETTERS}${LETTERS.toUpperCase()}0123456789`;
const WORDS = "maple river tiger cloud ember walnut harbor velvet pepper falcon marble winter".split(" ");

/** Makes secrets of each kind, the same ones for the same seed. */
function makers(seed: number): Record<string, () => string> {
  let state = seed;
  const below = (limit: number): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (items: ArrayLike<string>): string => items[below(items.length)] as string;
  const run = (alphabet: string, length: number): string => Array.from({ length }, () => pick(alphabet)).join("");
  const word = (): string => pick(WORDS);
  const title = (): string => word().replace(/^./, (first) => first.toUpperCase());
  const hex = (length: number): string => run("0123456789abcdef", length);
  return {
    password: () =>
      pick([
        `${title()}${1990 + below(40)}!`,
        `${word()}${10 + below(990)}`,
        `${title()}${below(10)}${word()}-${title()}`,
        `${title()}_${title()}${10 + below(90)}`,
        `${run(ALPHANUMERIC, 7)}${below(10)}${run(ALPHANUMERIC, 6)}`,
      ]),
    strong: () =>
      `${run(ALPHANUMERIC, 4)}${pick("!#$%&*@^")}${below(10)}${run(ALPHANUMERIC, 4)}${pick("!#*+?;")}${run(ALPHANUMERIC, 5)}`,
    word: () => word() + word() + word(),
    phrase: () => [word(), word(), word(), word()].join("-"),
    key: () => run(ALPHANUMERIC, 32),
    hex: () => hex(32),
    base64: () => `${run(`${ALPHANUMERIC}+/`, 43)}=`,
    uuid: () => [8, 4, 4, 4, 12].map(hex).join("-"),
  };
}

export function readSamples(name: string, seed = 1): Sample[] {
  const make = makers(seed);
  const sections = readFileSync(new URL(`${name}.txt`, import.meta.url), "utf8").split(/^## /m);
  return sections.flatMap((section) => {
    const [group = "", ...lines] = section.trim().split("\n");
    return lines.map((line) => {
      const secrets: string[] = [];
      const text = line.replaceAll("⏎", "\n").replace(/‹(\w+)›|⟦(.+?)⟧/g, (_, kind: string, marked?: string) => {
        secrets.push(marked ?? (make[kind] as () => string)());
        return secrets.at(-1) as string;
      });
      return { group, text, secrets };
    });
  });
}

/** Whether any six characters in a row of a secret are left, other than those that the text has anyway. */
export function leaks({ text, secrets }: Sample, stored: string): boolean {
  const rest = secrets.reduce((left, secret) => left.replace(secret, ""), text);
  const pieces = secrets.flatMap((secret) =>
    Array.from({ length: secret.length - 5 }, (_, at) => secret.slice(at, at + 6)),
  );
  return pieces.some((piece) => stored.includes(piece) && !rest.includes(piece));
}

const eachLine = (text: string, prefix: (line: number) => string): string =>
  text
    .split("\n")
    .map((line, index) => prefix(index + 1) + line)
    .join("\n");

/** The ways in which a coding agent sends a text. */
export const FORMS: Record<string, (text: string) => string> = {
  message: (text) => text,
  "tool arguments": (content) => JSON.stringify({ path: "notes.txt", content, overwrite: true }),
  "numbered lines": (text) => eachLine(text, (line) => `${String(line).padStart(6)}\t`),
  diff: (text) => `--- /dev/null\n+++ b/notes.txt\n${eachLine(text, () => "+")}\n`,
};

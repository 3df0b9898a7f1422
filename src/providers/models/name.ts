/** A model's name, taken apart: `gpt-5.1-codex-max` is version 5.1 of `gpt`, with the words `codex` and `max`. */
export interface ModelName {
  family: string;
  /** 5.1 is 501, so that 5.10 comes after 5.9. */
  version: number | undefined;
  words: string[];
}

const FAMILY = /(?<![a-z])(?:chat(?=gpt))?(gpt|claude|gemini|grok|(?<!\d)o(?=\d(?![a-z\d])))(?![a-z])([^:]*)/;
/** Dates, and sizes such as `16k` and `20b`. */
const NOT_A_VERSION = /\d{4}-\d\d-\d\d|\d{3,}|\d+[bkm](?![a-z])/g;
const VERSION = /(\d+)(?:[._-](0|[1-9]\d?)(?!\d))?/;

/** Without a path, as in `openai/gpt-5`, or a maker, as in `us.anthropic.claude-opus-5`. */
export function bareNameOf(model: string): string {
  return model
    .slice(model.lastIndexOf("/") + 1)
    .toLowerCase()
    .replace(/^([a-z-]+\.)+(?=[a-z])/, "");
}

/** Undefined unless a family's name is in it. What comes before that is a host's or a deployment's own. */
export function parseName(bareName: string): ModelName | undefined {
  const [, family, tail = ""] = FAMILY.exec(bareName) ?? [];
  // An open model may be named after the one that it was taught by.
  if (!family || /distill|qwen|llama/.test(bareName)) return undefined;
  const rest = respelled(family, tail).replace(NOT_A_VERSION, "/");
  const [, major, minor = 0] = VERSION.exec(rest) ?? [];
  const version = major === undefined ? undefined : Number(major) * 100 + Number(minor);
  return { family, version, words: rest.match(/[a-z]+/g) ?? [] };
}

function respelled(family: string, tail: string): string {
  // Azure leaves the dot out, as in `gpt-35-turbo`.
  if (family === "gpt") return tail.replace(/^-?([3-9])(\d)(?![\d.a-z])/, "-$1.$2");
  // Grok 4.20 came before 4.3.
  return family === "grok" ? tail.replace(/^-4[.-]20(?!\d)/, "-4.2") : tail;
}

import { LineCounter, parseDocument } from "yaml";
import { CliError } from "../errors.ts";
import { readTextFile } from "../text-file.ts";

const REASONS: Record<string, string> = { ENOENT: "there is no such file", EISDIR: "it is a folder" };

/** The parser's own messages quote the file, which may hold keys, so only places and codes are reported. */
export function readYaml(path: string, warn: (line: string) => void): unknown {
  const lineCounter = new LineCounter();
  const document = parseDocument(textOf(path), { lineCounter, merge: true, logLevel: "error" });
  for (const { code, pos } of document.errors) {
    const { line, col } = lineCounter.linePos(pos[0]);
    if (code !== "DUPLICATE_KEY") {
      const reason = code.toLowerCase().replaceAll("_", " ");
      throw new CliError(`${path} is not valid YAML at line ${line}, column ${col}: ${reason}.`);
    }
    warn(`line ${line}: a key is repeated; as in LiteLLM, only its last value counts`);
  }
  try {
    return document.toJS({ maxAliasCount: 10_000 });
  } catch {
    throw new CliError(`${path} has a YAML alias (*name) or merge (<<) that cannot be resolved.`);
  }
}

function textOf(path: string): string {
  let text: string;
  try {
    ({ text } = readTextFile(path));
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new CliError(`Cannot read ${path}: ${REASONS[code] ?? message}.`);
  }
  // A comment in another code page does no harm.
  const unreadable = text.split("\n").findIndex((line) => /[\0\ufffd]/.test(line.replace(/(^|\s)#[^\0]*$/, "")));
  if (unreadable === -1) return text;
  throw new CliError(`Line ${unreadable + 1} of ${path} is neither UTF-8 nor UTF-16.`, "Save the file as UTF-8.");
}

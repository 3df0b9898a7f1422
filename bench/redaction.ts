// Redaction and the guardrails, measured both ways: what they miss, and what they alter for nothing. Then their speed.
// Usage: npm run bench:redaction -- [--show] [folder of third-party code…]
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { PERSONAL_DATA_KINDS } from "../src/config/guardrails.ts";
import { findToolSecrets } from "../src/controls/guardrails/tool-secrets.ts";
import { maskPersonalData } from "../src/records/personal-data/mask.ts";
import { SensitiveNames } from "../src/records/redaction/field-names.ts";
import { redact } from "../src/records/redaction/redact.ts";
import { SecretScanner } from "../src/records/redaction/scanner.ts";
import { FORMS, leaks, readSamples, type Sample } from "../test/records/samples/samples.ts";
import { median, printTable } from "./support/measure.ts";

const SOURCE_FILE = /\.(?:[cm]?[jt]sx?|py|go|java|rb|php|rs|sh|md|rst|ya?ml|toml|json|xml|ini)$/;
const MAX_FILE_BYTES = 200_000;
const ABOUT_AUTHENTICATION = /password|secret|token|credential|api.?key|cookie|authorization/gi;
const SEEDS = Array.from({ length: 20 }, (_, index) => index + 1);
const KNOWN_SECRETS = ["gateway-key-for-benchmarks", "admin-key-for-benchmarks", "provider-key-for-benchmarks"];

const { values: options, positionals } = parseArgs({ options: { show: { type: "boolean" } }, allowPositionals: true });
const names = new SensitiveNames();
const scanner = new SecretScanner(KNOWN_SECRETS, names);
const maskSecrets = (text: string): string => scanner.mask(text);
const maskPersonal = (input: string): string => maskPersonalData({ input }, PERSONAL_DATA_KINDS).body.input as string;
const share = (count: number, total: number): string => `${((100 * count) / total).toFixed(2)}% (${count} of ${total})`;

/** A sample counts as masked only if it is in every form. */
function masked(samples: Sample[], mask: (text: string) => string): string {
  const missed = samples.filter((sample) =>
    Object.values(FORMS).some((form) => leaks(sample, mask(form(sample.text)))),
  );
  if (options.show) for (const { text } of missed) console.log("missed:", JSON.stringify(text));
  return share(samples.length - missed.length, samples.length);
}

/** A file counts as altered if it is in any form. */
function altered(texts: string[], mask: (text: string) => string): Set<string> {
  const isAltered = (text: string): boolean => {
    const after = mask(text);
    if (options.show && after !== text)
      console.log("altered:", /.{0,60}\[(?:REDACTED|EMAIL|CARD|PHONE|IBAN)\].{0,20}/.exec(after)?.[0]);
    return after !== text;
  };
  return new Set(texts.filter((text) => Object.values(FORMS).some((form) => isAltered(form(text)))));
}

function sourcesIn(folder: string): string[] {
  const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && SOURCE_FILE.test(entry.name) && !/(?:^|\/)\.\w/.test(entry.parentPath))
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((path) => statSync(path).size <= MAX_FILE_BYTES);
  return [...new Set(paths.sort().map((path) => readFileSync(path, "utf8")))];
}

/** CPU milliseconds for each MB of a request whose messages are `texts`. `prepare` is not timed. */
function msPerMb(texts: string[], prepare: () => (body: { messages: unknown[] }) => unknown): number {
  const json = JSON.stringify({ messages: texts.map((content) => ({ role: "user", content })) });
  const rounds = Array.from({ length: 15 }, () => {
    const [body, run] = [JSON.parse(json), prepare()];
    const before = process.cpuUsage();
    run(body);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  });
  return median(rounds) / (json.length / 1e6);
}

const seeded = (name: string): Sample[] => SEEDS.flatMap((seed) => readSamples(name, seed));
const personal = readSamples("personal-data").filter((sample) => sample.secrets.length > 0);
const parameters = (group: string): string => {
  const wanted = readSamples("parameters").filter((sample) => sample.group === group);
  const list = wanted.flatMap((sample) => sample.text.split(" "));
  const properties = Object.fromEntries(list.map((name) => [name, { type: "string" }]));
  return share(findToolSecrets({ tools: [{ name: "tool", parameters: { properties } }] }).length, list.length);
};
printTable([
  { Samples: "Secrets, first set", Found: masked(seeded("secrets"), maskSecrets) },
  { Samples: "Secrets, second set", Found: masked(seeded("more-secrets"), maskSecrets) },
  { Samples: "Personal data", Found: masked(personal, maskPersonal) },
  { Samples: "Tool parameters that take a secret", Found: parameters("Secret") },
  { Samples: "Tool parameters that do not", Found: parameters("Harmless") },
]);

const files = (positionals.length > 0 ? positionals : ["node_modules"]).flatMap(sourcesIn);
const aboutAuthentication = files.filter((text) => (text.match(ABOUT_AUTHENTICATION)?.length ?? 0) >= 5);
const maskNumbers = (input: string): string =>
  maskPersonalData({ input }, ["card", "phone", "iban"]).body.input as string;
printTable(
  Object.entries({ Redaction: maskSecrets, "Personal data": maskPersonal, "Without e-mail": maskNumbers }).map(
    ([name, mask]) => {
      const changed = altered(files, mask);
      return {
        "Files altered": name,
        All: share(changed.size, files.length),
        "About authentication": share(
          aboutAuthentication.filter((text) => changed.has(text)).length,
          aboutAuthentication.length,
        ),
      };
    },
  ),
);

const someOf = (texts: string[]): string[] => texts.filter((_, index) => index % Math.ceil(texts.length / 400) === 0);
const redactWith = (used: SecretScanner) => (body: unknown) => redact(body, { scanner: used, maxLength: Infinity });
printTable(
  Object.entries({ All: someOf(files), "About authentication": someOf(aboutAuthentication) }).map(([name, texts]) => ({
    "CPU ms a MB": name,
    "Redaction, new text": msPerMb(texts, () => redactWith(new SecretScanner(KNOWN_SECRETS, names))),
    "Redaction, text seen before": msPerMb(texts, () => redactWith(scanner)),
    "Personal data": msPerMb(texts, () => (body) => maskPersonalData(body, PERSONAL_DATA_KINDS)),
  })),
);

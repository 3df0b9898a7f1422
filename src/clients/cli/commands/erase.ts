import type { ErasurePreview, ErasureReport } from "../../../log/erasure/report.ts";
import type { Api, Page } from "../api.ts";
import type { Arguments } from "../arguments.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { describeJob, describePreview, jobTable } from "../erase/describe.ts";
import { followJob } from "../erase/follow.ts";
import { CliError, isPassing, UsageError } from "../errors.ts";
import { canAsk, confirm, note, parseEscaped, print } from "../terminal.ts";

const OWNERS = ["user", "session", "key"];

export const erase: Command = {
  name: "erase",
  summary: "Erase a user, a session, a key's calls or single calls",
  forms: {
    "--user <id>": "Show what would go, ask, and erase it for good",
    "<request id>…": "The same for these calls",
    "--list": "The latest erasures",
    "--job <id>": "One erasure, followed to its end",
  },
  maxOperands: Infinity,
  options: {
    user: { value: "id", help: "This end user's calls" },
    session: { value: "id", help: "This session's calls" },
    key: { value: "name", help: "This key's calls. Given together, all must hold" },
    "dry-run": { help: "Only show what would go" },
    yes: { short: "y", help: "Do not ask" },
    list: { help: "List erasures" },
    job: { value: "id", help: "Show an erasure" },
    ...JSON_OPTION,
  },
  examples: ["waybill erase --user customer-4711", "waybill erase --session demo --key default --yes --json"],
  async run(args, api): Promise<void> {
    const asJson = args.has("json");
    refuseMixedForms(args);
    if (args.has("list")) return list(api, asJson);
    if (args.has("job")) return report(api, args.text("job") as string, asJson);

    const body = selectionOf(args);
    const json = await api.json("/erasures/preview", { method: "POST", body });
    const preview = describePreview(body, parseEscaped<ErasurePreview>(json));
    if (args.has("dry-run")) return print(...(asJson ? [json] : preview));
    // Beside the question, so that it is seen wherever the result is sent.
    process.stderr.write(`${preview.join("\n")}\n\n`);
    if (!args.has("yes")) {
      if (!canAsk()) throw new UsageError("There is no terminal to ask on.", "Add --yes to erase without asking.");
      if (!(await confirm("Erase for good? It cannot be undone."))) throw new CliError("Nothing was erased.");
    }
    const id = await start(api, body);
    note(`Started ${id}. Ctrl-C stops watching, not erasing.`);
    await report(api, id, asJson);
  },
};

function refuseMixedForms(args: Arguments): void {
  const given = ["list", "job", ...OWNERS, "dry-run", "yes"].filter((name) => args.has(name));
  const [first, other] = [...given.map((name) => `--${name}`), ...args.operands];
  if (other && (first === "--list" || first === "--job")) throw new UsageError(`${first} does not go with ${other}.`);
}

function selectionOf(args: Arguments): Record<string, string | string[]> {
  const owners = OWNERS.flatMap((name) => args.list(name).map((value) => [name, value]));
  const requestIds = [...new Set(args.operands)];
  if (owners.length > 0 === requestIds.length > 0) {
    throw new UsageError("Give either request ids, or some of --user, --session and --key.");
  }
  const stray = requestIds.find((id) => !id.startsWith("req_"));
  if (stray !== undefined) {
    throw new UsageError(`"${stray}" is not a whole request id.`, '"waybill show" prints the whole of a short one.');
  }
  return owners.length > 0 ? Object.fromEntries(owners) : { requestIds };
}

async function start(api: Api, body: unknown): Promise<string> {
  try {
    return (await api.read<{ id: string }>("/erasures", { method: "POST", body })).id;
  } catch (error) {
    if (!isPassing(error)) throw error;
    throw new CliError(error.message, 'It may have started: see "waybill erase --list". Erasing twice is harmless.');
  }
}

async function report(api: Api, id: string, asJson: boolean): Promise<void> {
  const json = await followJob(api, id);
  await print(...(asJson ? [json] : describeJob(parseEscaped(json))));
}

async function list(api: Api, asJson: boolean): Promise<void> {
  const json = await api.json("/erasures");
  if (asJson) return print(json);
  const { data } = parseEscaped<Page<ErasureReport>>(json);
  return data.length > 0 ? print(...jobTable(data)) : note("Nothing has been erased.");
}

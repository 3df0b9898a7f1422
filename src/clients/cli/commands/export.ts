import type { Stream } from "../../../config/logging.ts";
import { messageOf } from "../../../lib/errors.ts";
import type { ExportFormat } from "../../../log/queries/export-formats.ts";
import type { Arguments, Options } from "../arguments.ts";
import type { Command } from "../command.ts";
import { ApiError, CliError, UsageError } from "../errors.ts";
import { download } from "../export/download.ts";
import { type Job, newJob } from "../export/job.ts";
import { fileOutput, savedJob, standardOutput } from "../export/output.ts";
import { Progress } from "../export/progress.ts";
import { queryOf, SEARCH_FILTERS } from "../filters.ts";
import { plural, size } from "../format.ts";

const STREAMS: Stream[] = ["pipeline", "requests", "responses", "errors", "system", "scores", "messages"];
const FORMATS: ExportFormat[] = ["jsonl", "json", "csv", "langfuse"];
const DEFAULT_RETRIES = 6;

/** What decides an export's content. */
const CONTENT: Options = {
  stream: { choices: STREAMS, help: "Default: pipeline" },
  format: { choices: FORMATS, help: "Default: by the file's name, or jsonl" },
  gzip: { help: "Compress. Default: if the file's name ends in .gz" },
  limit: { value: "n", help: "The most rows to export" },
  ...SEARCH_FILTERS,
};

export const exportCommand: Command = {
  name: "export",
  summary: "Download records as JSONL, JSON, CSV or Langfuse rows",
  forms: {
    "[options]": "To a file or stdout, resuming if the download breaks",
    "-o <file> --resume": "Go on after being stopped",
  },
  maxOperands: 0,
  options: {
    output: { value: "file", short: "o", help: "It appears only when it is whole. Default: stdout" },
    resume: { help: "Go on with the unfinished export to this file" },
    retries: { value: "n", help: `Give up after so many tries without a new row. Default: ${DEFAULT_RETRIES}` },
    quiet: { help: "Show no progress" },
    ...CONTENT,
  },
  examples: ["waybill export --from 7d -o calls.csv", "waybill export --stream errors --from 1h | jq .error.message"],
  async run(args, api): Promise<void> {
    const path = args.text("output") === "-" ? undefined : args.text("output");
    const retries = args.integer("retries", 0) ?? DEFAULT_RETRIES;
    const asked = jobOf(args, path);
    const job = args.has("resume") ? resumed(args, asked, path) : asked;
    const output = path ? fileOutput(path, job) : standardOutput(job);
    const progress = new Progress(args.has("quiet"), !path);

    const stop = new AbortController();
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
    try {
      await download({ api, job, output, progress, retries, signal: stop.signal });
      progress.say(`Exported ${plural(job.rows, "row")} (${size(job.bytes)})${path ? ` to ${path}` : ""}.`);
    } catch (error) {
      progress.clear();
      if (job.cursor === undefined) throw stop.signal.aborted ? new CliError("Interrupted.") : error;
      await output.abandon();
      const reason = stop.signal.aborted ? "Interrupted." : messageOf(error);
      const canResume = path && !(error instanceof ApiError && error.code === "export_expired");
      const hint = canResume ? `To go on, run the same command with --resume.` : "Start the export again.";
      throw new CliError(`The export is incomplete after ${plural(job.rows, "row")}. ${reason}`, hint);
    }
  },
};

function jobOf(args: Arguments, path = ""): Job {
  const [, extension, compressed] = /(?:\.(jsonl|json|csv))?(\.gz)?$/.exec(path.toLowerCase()) ?? [];
  return newJob({
    stream: args.text("stream") ?? "pipeline",
    format: (args.text("format") ?? extension ?? "jsonl") as ExportFormat,
    gzip: args.has("gzip") || compressed !== undefined,
    limit: args.integer("limit", 1),
    filters: queryOf(args, SEARCH_FILTERS),
  });
}

function resumed(args: Arguments, asked: Job, path: string | undefined): Job {
  if (!path) throw new UsageError("--resume needs --output: the file of the unfinished export.");
  const job = savedJob(path);
  const repeatsOptions = Object.keys(CONTENT).some((name) => args.has(name));
  if (repeatsOptions && JSON.stringify(asked.wanted) !== JSON.stringify(job.wanted)) {
    const hint = "Give the same options, or only --output and --resume.";
    throw new UsageError(`The unfinished export to ${path} was started with other options.`, hint);
  }
  return job;
}

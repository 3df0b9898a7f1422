import {
  appendFileSync,
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import { isObject } from "../../../lib/json.ts";
import { CliError, UsageError } from "../errors.ts";
import { membersOf } from "../json.ts";
import { escapeJson, write } from "../terminal.ts";
import { gzipPiece } from "./gzip.ts";
import type { Job } from "./job.ts";

/** Where an export goes. It keeps the job in step with what has really been written. */
export interface Output {
  /** The gateway has accepted the request, so there will be something to write. */
  begin(): void;
  write(text: string, reached?: Pick<Job, "rows" | "lastRowHash">): Promise<void>;
  /** Writes the last text, and makes the export whole. */
  end(text: string): Promise<void>;
  /** Makes sure that what was written cannot pass for the whole. */
  abandon(): Promise<void>;
}

const partOf = (path: string): string => `${path}.part`;
const stateOf = (path: string): string => `${path}.resume`;

/** The bytes to write for `text`, and the job's counts once they are written. */
function encode(job: Job, text: string, isLast: boolean): [Uint8Array, Partial<Job>] {
  const plain = new TextEncoder().encode(text);
  const totals = { plainBytes: job.plainBytes + plain.length, crc: text ? crc32(plain, job.crc) : job.crc };
  const data = job.wanted.gzip ? gzipPiece(plain, job.bytes === 0, isLast ? totals : undefined) : plain;
  return [data, { ...totals, bytes: job.bytes + data.length }];
}

export function standardOutput(job: Job): Output {
  const { isTTY } = process.stdout;
  if (isTTY && job.wanted.gzip)
    throw new UsageError("Gzip is not for a terminal.", "Add --output <file>, or redirect it.");
  const put = async (text: string, isLast: boolean, reached?: Partial<Job>): Promise<void> => {
    const [data, counts] = encode(job, isTTY ? escapeJson(text) : text, isLast);
    await write(data);
    Object.assign(job, counts, reached);
  };
  return {
    begin: () => undefined,
    write: (text, reached) => put(text, false, reached),
    end: (text) => put(text, true),
    abandon: () => put(`${job.wanted.format === "json" ? "\n" : ""}"EXPORT INCOMPLETE after ${job.rows} rows\n`, false),
  };
}

/** Writes to `<path>.part`, notes in `<path>.resume` how much of that is good, and renames it when it is whole. */
export function fileOutput(path: string, job: Job): Output {
  if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) {
    throw new UsageError(`${path} is not a regular file.`, "Name a file, or leave out --output and redirect stdout.");
  }
  if (!existsSync(dirname(partOf(path)))) throw new UsageError(`The folder ${dirname(partOf(path))} does not exist.`);
  let file = -1;
  const save = (): void => {
    writeFileSync(`${stateOf(path)}.new`, JSON.stringify(job));
    renameSync(`${stateOf(path)}.new`, stateOf(path));
  };
  const put = (text: string, isLast: boolean, reached?: Partial<Job>): void => {
    const [data, counts] = encode(job, text, isLast);
    appendFileSync(file, data);
    Object.assign(job, counts, reached);
  };
  return {
    begin(): void {
      if (file !== -1) return;
      save();
      file = openSync(partOf(path), "a");
      // A process that was killed may have written more than it had noted.
      ftruncateSync(file, job.bytes);
    },
    async write(text, reached): Promise<void> {
      put(text, false, reached);
      save();
    },
    async end(text): Promise<void> {
      put(text, true);
      if (fstatSync(file).size !== job.bytes) throw new CliError(`Something else has written to ${partOf(path)}.`);
      fsyncSync(file);
      closeSync(file);
      renameSync(partOf(path), path);
      rmSync(stateOf(path), { force: true });
    },
    // The part never has the file's name, so it stays for `--resume`.
    abandon: async () => undefined,
  };
}

export function savedJob(path: string): Job {
  const hint = "Run it without --resume to start from the beginning.";
  if (![stateOf(path), partOf(path)].every(existsSync))
    throw new CliError(`There is no unfinished export to ${path}.`, hint);
  const saved = membersOf(readFileSync(stateOf(path), "utf8"));
  const isSound = isObject(saved.wanted) && statSync(partOf(path)).size >= Number(saved.bytes);
  if (!isSound) throw new CliError(`The unfinished export to ${path} is damaged.`, hint);
  return saved as unknown as Job;
}

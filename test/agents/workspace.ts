import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { asObject, tryParseJson } from "../../src/lib/json.ts";
import type { Client, Connection } from "./clients.ts";

const RUN_LIMIT_MS = 180_000;

export interface Run {
  status: number | null;
  answer: unknown;
  /** The end of what it printed, to explain a failure. */
  output: string;
}

function writeAll(folder: string, files: Record<string, string>): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** Ends a process that `spawn` detached, and whatever it has left running. */
function endGroup(pid: number | undefined): void {
  try {
    if (pid) process.kill(-pid, "SIGKILL");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
}

/** One client with a scratch home, a repository to work in, and nothing of the caller's environment. */
export class Workspace {
  readonly #root = realpathSync(mkdtempSync(join(tmpdir(), "waybill-agent-")));
  readonly project = join(this.#root, "project");
  readonly #client: Client;
  readonly #env: Record<string, string>;

  constructor(client: Client, connection: Connection, files: Record<string, string>) {
    const [HOME, TMPDIR] = [join(this.#root, "home"), join(this.#root, "tmp")];
    this.#client = client;
    this.#env = { PATH: `${dirname(process.execPath)}:/usr/bin:/bin`, HOME, TMPDIR, ...client.environment(connection) };
    writeAll(HOME, client.files?.(connection) ?? {});
    writeAll(TMPDIR, {});
    writeAll(this.project, files);
    execFileSync("git", ["init", "--quiet"], { ...this.#options, stdio: "pipe" });
  }

  get #options(): { cwd: string; env: NodeJS.ProcessEnv } {
    return { cwd: this.project, env: this.#env };
  }

  /** Replaces files in its home folder. */
  configure(files: Record<string, string> = {}): void {
    writeAll(this.#env.HOME as string, files);
  }

  async run(flags: string[], prompt: string): Promise<Run> {
    const command = join(process.env.WAYBILL_AGENTS as string, "node_modules/.bin", this.#client.command);
    const child = spawn(command, [...flags, prompt], {
      ...this.#options,
      stdio: ["ignore", "pipe", "pipe"],
      detached: true,
      timeout: RUN_LIMIT_MS,
      killSignal: "SIGKILL",
    });
    const ended = once(child, "exit").finally(() => endGroup(child.pid));
    const [[status], printed, errors] = await Promise.all([ended, text(child.stdout), text(child.stderr)]);
    const lines = printed
      .trim()
      .split("\n")
      .map((line) => asObject(tryParseJson(line)));
    return { status, answer: this.#client.answer(lines), output: `${printed.slice(-1500)}\n${errors.slice(-1500)}` };
  }

  remove(): void {
    rmSync(this.#root, { recursive: true, force: true, maxRetries: 3 });
  }
}

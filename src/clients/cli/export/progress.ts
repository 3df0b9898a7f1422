import { plural, size } from "../format.ts";
import { note } from "../terminal.ts";
import type { Job } from "./job.ts";

const REDRAW_MS = 100;
const LOG_MS = 5000;
const CLEAR_LINE = "\r\u001b[K";

/** An export's progress on stderr: one line that is redrawn on a terminal, and elsewhere a line now and then. */
export class Progress {
  readonly #isQuiet: boolean;
  readonly #redraws: boolean;
  #shownAt = Date.now();

  constructor(isQuiet: boolean, usesStdout: boolean) {
    this.#isQuiet = isQuiet;
    const sharesScreen = usesStdout && process.stdout.isTTY;
    this.#redraws = !isQuiet && process.stderr.isTTY && !sharesScreen && process.env.TERM !== "dumb";
  }

  update({ rows, bytes }: Job): void {
    if (Date.now() - this.#shownAt < (this.#redraws ? REDRAW_MS : LOG_MS)) return;
    this.#shownAt = Date.now();
    const text = `${plural(rows, "row")}, ${size(bytes)}…`;
    if (this.#redraws) process.stderr.write(CLEAR_LINE + text);
    else this.say(text);
  }

  say(text: string): void {
    this.clear();
    if (!this.#isQuiet) note(text);
  }

  clear(): void {
    if (this.#redraws) process.stderr.write(CLEAR_LINE);
  }
}

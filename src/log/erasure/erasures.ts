import type { LoggingConfig } from "../../config/logging.ts";
import type { Env } from "../../lib/bindings.ts";
import type { Database } from "../../lib/database.ts";
import { messageOf } from "../../lib/errors.ts";
import { randomHex } from "../../records/ids.ts";
import type { MediaClaims } from "../archive/media-claims.ts";
import { JournalClient } from "../journal/worker/client.ts";
import { Job, noCounts, type Plan } from "./job.ts";
import type { ErasureReport } from "./report.ts";
import type { Leftover, Selection } from "./selection.ts";
import { noteSpender } from "./session-steps.ts";
import { STEPS } from "./steps.ts";
import { noteCall } from "./work.ts";

const STEP_NAMES = Object.keys(STEPS);
const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 60_000;

export interface ErasureOrder {
  id: string;
  selection: Selection;
  requestIds: string[];
  keys: string[];
  logging: LoggingConfig;
}

interface Row {
  report: string;
  plan: string | null;
}

/** The erasures, which run one at a time and oldest first. */
export class Erasures {
  readonly #db: Database;
  readonly #env: Env;
  readonly #claims: MediaClaims;

  constructor(db: Database, env: Env, claims: MediaClaims) {
    this.#db = db;
    this.#env = env;
    this.#claims = claims;
  }

  /** When a file last lost lines, which moves the lines after them. */
  get rewrittenAt(): number {
    return this.#db.get<number>("rewrittenAt") ?? 0;
  }

  get hasWork(): boolean {
    return this.#next() !== undefined;
  }

  /** Ordering the same id again changes nothing. */
  order({ id, requestIds, ...plan }: ErasureOrder): void {
    this.#create(id, true, plan, (job) => {
      for (const requestId of requestIds) job.add("callsToFind", requestId);
    });
  }

  orderLeftovers(id: string, logging: LoggingConfig, calls: Leftover[]): void {
    this.#create(id, false, { selection: { before: 0 }, keys: [], logging }, (job) => {
      for (const call of calls) {
        noteCall(job, call);
        for (const scope of call.scopes) {
          const spender = scope === "user" ? call.userId : call.sessionId;
          if (spender !== null) noteSpender(job, call.key, scope, spender);
        }
      }
    });
  }

  report(id: string): ErasureReport | undefined {
    const row = this.#db.first<Row>("SELECT report, plan FROM erasures WHERE id = ? AND is_listed", id);
    return row && this.#reportOf(row);
  }

  /** Newest first. */
  list(before: string, limit: number): ErasureReport[] {
    const query = "SELECT report, plan FROM erasures WHERE id < ? AND is_listed ORDER BY id DESC LIMIT ?";
    return this.#db.all<Row>(query, before, limit).map((row) => this.#reportOf(row));
  }

  /** Does one piece of work. Returns how long to wait before the next, or nothing if no job is left. */
  async advance(): Promise<number | undefined> {
    const job = this.#next();
    if (!job) return undefined;
    const { report, plan } = job;
    const work = {
      job,
      journal: new JournalClient(this.#env, plan.logging),
      bucket: this.#env.LOGS,
      claims: this.#claims,
      onRewrite: (): void => this.#db.set("rewrittenAt", Date.now()),
    };
    try {
      if (await STEPS[report.step as string]?.(work)) {
        report.step = STEP_NAMES[STEP_NAMES.indexOf(report.step as string) + 1] ?? null;
        plan.cursor = undefined;
      }
      report.error = null;
      plan.failures = 0;
    } catch (error) {
      report.error = messageOf(error);
      plan.failures++;
    }
    if (report.step === null) job.finish();
    else job.save();
    return plan.failures === 0 ? 0 : Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** (plan.failures - 1));
  }

  #create(id: string, isListed: boolean, given: Omit<Plan, "v" | "failures">, fill: (job: Job) => void): void {
    const plan: Plan = { v: 1, ...given, failures: 0 };
    const step = STEP_NAMES[0] as string;
    const times = { createdAt: Date.now(), finishedAt: null };
    const report: ErasureReport = { id, status: "running", step, ...times, error: null, counts: noCounts() };
    this.#db.transaction(() => {
      const query = "INSERT OR IGNORE INTO erasures VALUES (?, ?, ?, ?) RETURNING 1";
      if (this.#db.first(query, id, Number(isListed), JSON.stringify(report), JSON.stringify(plan))) {
        fill(new Job(this.#db, report, plan));
      }
    });
  }

  #next(): Job | undefined {
    const row = this.#db.first<Row>("SELECT report, plan FROM erasures WHERE plan IS NOT NULL ORDER BY id LIMIT 1");
    return row && this.#jobOf(row);
  }

  #jobOf({ report, plan }: Row): Job {
    return new Job(this.#db, JSON.parse(report) as ErasureReport, JSON.parse(plan as string) as Plan);
  }

  #reportOf(row: Row): ErasureReport {
    return row.plan === null ? (JSON.parse(row.report) as ErasureReport) : this.#jobOf(row).count();
  }
}

/** Ids sort by time. */
export function newErasureId(): string {
  return `era_${Date.now().toString(16).padStart(11, "0")}${randomHex()}`;
}

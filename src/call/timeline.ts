import type { JsonObject } from "../lib/json.ts";
import type { Note } from "../protocols/adapter.ts";
import { STAGE_ORDER, STAGES, type Stage, type StageName } from "../records/types.ts";

const MAX_NOTES = 50;

function pending(stage: StageName): Stage {
  return { stage, startTime: null, endTime: null, duration: null, status: "pending", error: null, data: null };
}

/** The timed stages of one call: those that every call has, and any other from when it is first used. */
export class Timeline {
  readonly stages: Stage[] = STAGES.map(pending);
  /** Where a failure would be charged. */
  #current: StageName = "auth";

  begin(name: StageName, time = Date.now()): void {
    const stage = this.#stage(name);
    this.#current = name;
    if (stage.status !== "pending") return;
    stage.status = "running";
    stage.startTime = time;
  }

  /** A stage that runs again for a later target keeps its first times. */
  end(name: StageName): void {
    const stage = this.#stage(name);
    if (stage.status !== "running") return;
    stage.status = "completed";
    stage.endTime = Date.now();
    stage.duration = stage.endTime - (stage.startTime as number);
  }

  async run<T>(name: StageName, work: () => T | Promise<T>): Promise<T> {
    this.begin(name);
    const result = await work();
    this.end(name);
    return result;
  }

  /** Has a stage run on from its first start, and forgets the stages after it. */
  rewindTo(name: StageName): void {
    const stage = Object.assign(this.#stage(name), { status: "running", endTime: null, duration: null, error: null });
    for (const later of this.stages.slice(this.stages.indexOf(stage) + 1)) Object.assign(later, pending(later.stage));
  }

  /** Notes a target that failed before anything was sent to it, and closes the stage that it left open. */
  passOver(note: string): void {
    this.notes("routing", "passedOver")(note);
    if (this.#current !== "provider_execution") this.end(this.#current);
  }

  /** Notes why a try ended in the current stage, in case the call then fails in another. */
  noteError(message: string): void {
    this.#stage(this.#current).error = message;
  }

  /** Marks the current stage as failed, and with it any that was left running. Returns the former. */
  fail(message: string): StageName {
    for (const stage of this.stages) {
      if (stage.stage !== this.#current && stage.status !== "running") continue;
      this.end(stage.stage);
      stage.status = "failed";
      stage.error = stage.stage === this.#current ? message : (stage.error ?? message);
    }
    return this.#current;
  }

  describe(name: StageName, data: JsonObject | null): void {
    this.#stage(name).data = data;
  }

  add(name: StageName, data: JsonObject): void {
    this.describe(name, { ...this.#stage(name).data, ...data });
  }

  /** A function that lists each distinct note under `field` in the stage's data. */
  notes(name: StageName, field: string): Note {
    const stage = this.#stage(name);
    return (text) => {
      const notes = (stage.data?.[field] ?? []) as string[];
      if (notes.length < MAX_NOTES && !notes.includes(text)) this.add(name, { [field]: [...notes, text] });
    };
  }

  hasNotes(name: StageName): boolean {
    return this.#stage(name).data !== null;
  }

  #stage(name: StageName): Stage {
    const known = this.stages.find(({ stage }) => stage === name);
    if (known) return known;
    const added = pending(name);
    this.stages.push(added);
    this.stages.sort((a, b) => STAGE_ORDER.indexOf(a.stage) - STAGE_ORDER.indexOf(b.stage));
    return added;
  }
}

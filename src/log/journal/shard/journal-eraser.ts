import { parseSummary } from "../../../records/lines.ts";
import { mediaIn } from "../../erasure/calls.ts";
import type { ErasedCall, Selection } from "../../erasure/selection.ts";
import type { SelectedPage } from "./eraser.ts";
import { JournalReader } from "./journal-reader.ts";
import { type SessionName, sessionOf, splitSessionName } from "./session-directory.ts";

/** The steps of an erasure that a shard takes. Each can be repeated. */
export class JournalEraser extends JournalReader {
  /** Returns the id before which calls may have left the index. */
  barOwner(selection: Selection): string | undefined {
    this.ledger.eraser.bar(selection);
    return this.ledger.index.trimmedBefore;
  }

  /** Likewise. */
  barCalls(ids: string[]): string | undefined {
    this.ledger.eraser.barCalls(ids);
    return this.ledger.index.trimmedBefore;
  }

  selectCalls(selection: Selection, after?: number): SelectedPage {
    return this.ledger.eraser.select(selection, after);
  }

  derivedFrom(ids: string[]): string[] {
    return this.ledger.eraser.derivedFrom(ids);
  }

  describeErased(ids: string[]): ErasedCall[] {
    return this.ledger.eraser.describe(ids);
  }

  forgetCalls(ids: string[]): void {
    this.ledger.eraser.forget(ids);
    this.ledger.threader.forgetPrompts();
  }

  /** Removes what can outlast an owner's calls, and returns the sessions that may be theirs. */
  forgetOwner(selection: Selection): SessionName[] {
    const { key = null, sessionId, userId } = selection;
    this.ledger.scores.removeSelected(selection);
    if (!sessionId) this.ledger.rollups.disownAll(selection);
    return userId ? [] : this.ledger.directory.named(key, sessionId ?? null);
  }

  forgetScores(targets: string[]): void {
    this.ledger.scores.removeOf(targets);
  }

  /** Those of the sessions that still have a call here. */
  sessionsInUse(sessions: SessionName[]): SessionName[] {
    const { open, index } = this.ledger;
    const inFlight = new Set(open.summaries().map(({ summary }) => sessionOf(parseSummary(summary))));
    return sessions.filter((session) => inFlight.has(session) || index.hasSession(...splitSessionName(session)));
  }

  forgetSessions(sessions: SessionName[]): void {
    this.ledger.directory.catchUp();
    for (const session of sessions) this.ledger.directory.remove(session);
  }

  mediaInFlight(): string[] {
    const { open } = this.ledger;
    return open.summaries().flatMap(({ id }) => mediaIn(open.get(id)?.request ?? ""));
  }
}

import type { LogLevel } from "../../../config/logging.ts";
import type { Background } from "../../../lib/bindings.ts";
import { within } from "../../../lib/time.ts";
import { toJsonLine } from "../../../records/lines.ts";
import {
  AUDIT_OPERATION,
  type AuditFacts,
  isLogged,
  type Logger,
  type MessageFields,
  newMessage,
} from "../../../records/system-message.ts";
import type { SystemMessage } from "../../../records/types.ts";
import type { JournalClient } from "./client.ts";

/** How long an answer waits for its audit line. The tries go on after that. */
const AUDIT_WAIT_MS = 3000;

/** Masks secrets in anything that goes into a message. */
type Redact = <T>(value: T) => T;

/** The gateway's own messages. Each goes to the logger and to the `system` stream, and neither can fail a call. */
export class SystemLog {
  readonly #journal: JournalClient;
  readonly #logger: Logger;
  readonly #redact: Redact;
  readonly #background: Background;

  constructor(journal: JournalClient, logger: Logger, redact: Redact, background: Background) {
    this.#journal = journal;
    this.#logger = logger;
    this.#redact = redact;
    this.#background = background;
  }

  write(level: LogLevel, text: string, fields: MessageFields = {}): void {
    const { logging } = this.#journal;
    if (!isLogged(logging, level)) return;
    const message = newMessage(level, this.#redact(text), { ...fields, metadata: this.#redact(fields.metadata) });
    this.#tellLogger(message);
    if (logging.enabled) this.#store(message);
  }

  /** Stores a line of the audit trail, whatever `logLevel` is. One that is not durable in time goes to the logger. */
  async audit(facts: AuditFacts, requestId: string | null): Promise<void> {
    const { logging } = this.#journal;
    // Text by text, so that no sensitive field name of the operator's can hide who did what.
    const masked = (_name: string, value: unknown): unknown =>
      typeof value === "string" ? this.#redact(value) : value;
    const metadata = JSON.parse(JSON.stringify(facts, masked)) as AuditFacts;
    const text = `${metadata.actor}: ${metadata.method} ${metadata.path} answered ${metadata.status}.`;
    const message = newMessage("info", text, { operation: AUDIT_OPERATION, requestId, metadata });

    const isStored = logging.enabled && (await within(AUDIT_WAIT_MS, this.#store(message, Promise.resolve())));
    if (!isStored || isLogged(logging, "info")) this.#tellLogger(message);
  }

  #tellLogger(message: SystemMessage): void {
    const tell = async (): Promise<unknown> => this.#logger[message.level](message.message, message);
    this.#background.waitUntil(tell().catch(() => undefined));
  }

  /** Resolves to whether the message is durable. */
  #store(message: SystemMessage, urgency?: Promise<unknown>): Promise<boolean> {
    const journal = this.#journal;
    const event = { type: "message" as const, id: message.id, line: toJsonLine(message) };
    const written = journal.write(journal.pickShard(message.timestamp), event, this.#background, { urgency });
    const isStored = written.then(Boolean, () => false);
    journal.track(isStored, this.#background);
    return isStored;
  }
}

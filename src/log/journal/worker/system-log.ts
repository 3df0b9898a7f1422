import type { LogLevel } from "../../../config/logging.ts";
import type { Background } from "../../../lib/bindings.ts";
import { toJsonLine } from "../../../records/lines.ts";
import { isLogged, type Logger, type MessageFields, newMessage } from "../../../records/system-message.ts";
import type { JournalClient } from "./client.ts";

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
    const journal = this.#journal;
    if (!isLogged(journal.logging, level)) return;
    const message = newMessage(level, this.#redact(text), { ...fields, metadata: this.#redact(fields.metadata) });
    const event = { type: "message" as const, id: message.id, line: toJsonLine(message) };

    const tellLogger = async (): Promise<unknown> => this.#logger[level](message.message, message);
    this.#background.waitUntil(tellLogger().catch(() => undefined));
    if (!journal.logging.enabled) return;
    const written = journal.write(journal.pickShard(message.timestamp), event, this.#background);
    journal.track(
      written.catch(() => undefined),
      this.#background,
    );
  }
}

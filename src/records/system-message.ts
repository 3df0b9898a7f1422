import { LOG_LEVELS, type LoggingConfig, type LogLevel } from "../config/logging.ts";
import type { JsonObject } from "../lib/json.ts";
import { randomHex } from "./ids.ts";
import { toJsonLine } from "./lines.ts";
import { FORMAT_VERSION, type SystemMessage } from "./types.ts";

/** Receives each system message that `logLevel` lets through: its text, then the whole redacted entry. */
export type Logger = Record<LogLevel, (message: string, entry: SystemMessage) => unknown>;

export type MessageFields = Partial<Pick<SystemMessage, "requestId" | "provider" | "operation" | "metadata">>;

/** The `metadata` of a line of the audit trail. */
export type AuditFacts = {
  /** A key's name, or an Access identity's address. */
  actor: string;
  /** `secret` is ADMIN_API_KEY, and `key` an issued key. */
  via: "secret" | "key" | "access";
  role: "reader" | "admin";
  method: string;
  path: string;
  query: Record<string, string>;
  status: number;
  error: string | null;
  details: JsonObject;
};

export const AUDIT_OPERATION = "audit";

export type AuditLine = SystemMessage & { metadata: AuditFacts };

/** Writes one JSON line for each message. */
export const consoleLogger: Logger = {
  debug: (_message, entry) => console.debug(toJsonLine(entry)),
  info: (_message, entry) => console.info(toJsonLine(entry)),
  warn: (_message, entry) => console.warn(toJsonLine(entry)),
  error: (_message, entry) => console.error(toJsonLine(entry)),
};

export function isLogged({ logLevel }: LoggingConfig, level: LogLevel): boolean {
  return logLevel !== "silent" && LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(logLevel);
}

/** Sorts before the id of every message from `time` on. */
export function firstMessageIdAt(time: number): string {
  return `msg_${time.toString(16).padStart(11, "0")}`;
}

/** NaN for anything but a message's id. */
export function timeOfMessageId(id: string): number {
  return Number.parseInt(/^msg_([0-9a-f]{11})[0-9a-f]+$/.exec(id)?.[1] ?? "", 16);
}

export function newMessage(level: LogLevel, message: string, fields: MessageFields): SystemMessage {
  const timestamp = Date.now();
  const { requestId = null, provider = null, operation = null, metadata = {} } = fields;
  const id = firstMessageIdAt(timestamp) + randomHex();
  return { v: FORMAT_VERSION, id, level, message, timestamp, requestId, provider, operation, metadata };
}

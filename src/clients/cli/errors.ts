/** A failure to tell the user about, with what to do about it. */
export class CliError extends Error {
  readonly hint: string | undefined;

  constructor(message: string, hint?: string) {
    super(message);
    this.hint = hint;
  }
}

/** The command line itself is wrong. */
export class UsageError extends CliError {}

/** The connection failed or broke off, so the same request may yet succeed. */
export class ConnectionError extends CliError {}

/** No connection was made at all. */
export class UnreachableError extends ConnectionError {}

/** The gateway, or something in front of it, answered with an error. */
export class ApiError extends CliError {
  readonly status: number;
  readonly code: string | undefined;

  constructor(status: number, code: string | undefined, message: string, hint?: string) {
    super(message, hint);
    this.status = status;
    this.code = code;
  }
}

const LASTING_CODES = ["invalid_config", "gateway_key_missing", "provider_key_missing"];

export function isPassing(error: unknown): error is CliError {
  if (!(error instanceof ApiError)) return error instanceof ConnectionError;
  return (error.status >= 500 || error.status === 429) && !LASTING_CODES.includes(error.code ?? "");
}

export function backoffMs(failures: number): number {
  return Math.min(10_000, 250 * 2 ** failures);
}

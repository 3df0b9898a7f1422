import type { DebugCategory } from "../config/logging.ts";
import type { Caller } from "../controls/keys/key.ts";
import type { Background } from "../lib/bindings.ts";
import { GatewayError } from "../lib/errors.ts";
import type { JsonObject } from "../lib/json.ts";
import type { JsonDocument } from "../lib/json-document.ts";
import { settlesWithin } from "../lib/time.ts";
import type { SystemLog } from "../log/journal/worker/system-log.ts";
import { CALLER_KEY_HEADER } from "../providers/credentials/caller-key.ts";
import type { Route, Target } from "../providers/routing/router.ts";
import type { ContentPolicy } from "../records/content-policy.ts";
import { newRequestId } from "../records/ids.ts";
import { type CacheUse, type CallContext, HUNG_UP } from "../records/types.ts";
import { NO_CONTEXT, readContext } from "./context.ts";
import { debugCategories } from "./recording/debug-categories.ts";
import { policyOf, type Runtime, systemLogOf } from "./runtime.ts";
import type { Answer, CallInit, Endpoint, Failure, Replay, Try } from "./state.ts";
import { Timeline } from "./timeline.ts";

const MAX_TRANSCRIPT_CHARS = 2_000_000;
const END_TASKS_WAIT_MS = 1000;

/** The state of one call, which the stages fill in and the record is made from. */
export class Call {
  readonly id: string;
  readonly shard: number;
  readonly runtime: Runtime;
  readonly endpoint: Endpoint;
  readonly request: Request;
  readonly background: Background;
  readonly caller: Caller;
  readonly parentId: string | null;
  readonly replay: Replay | undefined;
  readonly startedAt: number;
  readonly deadline: number;
  /** The caller's own key for the provider. */
  readonly providerKey: string | undefined;
  readonly policy: ContentPolicy;
  readonly log: SystemLog;
  readonly debug: Set<DebugCategory>;
  readonly timeline = new Timeline();
  readonly warnings = new Set<string>();
  readonly tries: Try[] = [];
  /** By provider, the id of the access token that it answered with 401. */
  readonly refusedTokens = new Map<string, string>();
  /** What the user's hooks changed. */
  readonly edits: { stage: string; before: JsonObject; after: JsonObject }[] = [];
  readonly #endTasks: (() => Promise<void>)[] = [];
  readonly #hangUp = new AbortController();

  context = NO_CONTEXT;
  /** Budgets and routing go by these, even where the record is not to have them. */
  ids: Pick<CallContext, "sessionId" | "userId"> = NO_CONTEXT;
  document?: JsonDocument;
  /** The request as it stands, after guardrails and hooks. */
  body: JsonObject = {};
  /** The body, if it could not be parsed. */
  rawBody?: string;
  requestedModel: string | null = null;
  prompt: { name: string; version: number } | null = null;
  isStream = false;
  route?: Route;
  target?: Target;
  /** Whether another target is left to try. */
  hasFallback = false;
  answer?: Answer;
  /** Set if no provider was paid for the answer. */
  servedFrom?: "cache" | "replay";
  cache: CacheUse | null = null;
  /** What has been sent to the caller, while the cache wants it. */
  transcript?: string;
  sent?: { status: number; headers: Headers };
  failure?: Failure;
  endedAt?: number;
  bufferedBytes = 0;

  constructor({
    runtime,
    endpoint,
    request,
    background,
    caller,
    callerSecret,
    parent,
    replay,
    startedAt,
    timeoutMs,
  }: CallInit) {
    this.shard = runtime.journal.pickShard(startedAt);
    this.id = newRequestId(startedAt, this.shard);
    this.runtime = runtime;
    this.endpoint = endpoint;
    this.request = request;
    this.background = background;
    this.caller = caller;
    this.parentId = parent?.id ?? null;
    this.replay = replay;
    if (replay?.warning) this.warn(replay.warning);
    if (replay?.standIn) this.servedFrom = "replay";
    this.startedAt = startedAt;
    this.deadline = startedAt + (timeoutMs ?? runtime.config.timeouts.totalMs);
    this.policy = policyOf(runtime);
    this.providerKey = request.headers.get(CALLER_KEY_HEADER) || undefined;
    for (const secret of [this.providerKey, callerSecret]) if (secret) this.policy.addSecret(secret);
    this.log = systemLogOf(runtime, background, this.policy);
    this.debug = debugCategories(runtime.config.logging, request.headers.get("x-waybill-debug"), this.warn);
    if (parent) Object.assign(this, { context: parent.context, ids: parent.ids });
    else this.#readContext({});

    this.timeline.begin("auth", startedAt);
    this.timeline.end("auth");
    request.signal.addEventListener("abort", () => this.hangUp());
  }

  /** Aborts when the caller has gone. */
  get signal(): AbortSignal {
    return this.#hangUp.signal;
  }

  readonly warn = (warning: string): void => {
    this.warnings.add(warning);
  };

  readonly hold = (bytes: number): void => {
    this.bufferedBytes += bytes;
  };

  accept(document: JsonDocument): void {
    this.document = document;
    this.rawBody = undefined;
    this.body = document.value;
    if (!this.parentId) this.#readContext(document.value);
  }

  /** Adds to the transcript, which is given up if it grows too long to cache. */
  noteSent(text: string): void {
    if (this.transcript === undefined) return;
    this.transcript = this.transcript.length + text.length <= MAX_TRANSCRIPT_CHARS ? this.transcript + text : undefined;
  }

  /** Has `task` run when the call ends, however it ends. It must not throw. */
  atEnd(task: () => Promise<void>): void {
    this.#endTasks.push(task);
  }

  /** Runs those tasks, and waits a little for them, so that the caller's next call finds its slot and its money free. */
  async end(): Promise<void> {
    this.endedAt = Date.now();
    if (this.#endTasks.length === 0) return;
    const done = Promise.all(this.#endTasks.splice(0).map((task) => task()));
    this.background.waitUntil(done);
    await settlesWithin(END_TASKS_WAIT_MS, done);
  }

  hangUp(): void {
    const message = "The caller closed the connection before the answer was complete.";
    this.#hangUp.abort(new GatewayError(499, HUNG_UP, message, { type: "client_error" }));
  }

  fail(error: GatewayError): void {
    this.failure = { error, stage: this.timeline.fail(this.policy.errorMessage(error)) };
  }

  #readContext(body: JsonObject): void {
    const { policy } = this;
    const tracking = this.runtime.config.logging.requestTracking;
    const { sessionId, userId, ...rest } = readContext(this.request.headers, body, tracking, this.warn);
    this.ids = { sessionId: sessionId && policy.identifier(sessionId), userId: userId && policy.identifier(userId) };
    if (tracking.enabled) this.context = { ...this.ids, ...policy.labelValues(rest) };
  }
}

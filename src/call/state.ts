// What a call starts from, and what its stages make of it.

import type { Transcript } from "../controls/cache/transcript.ts";
import type { Recalled } from "../controls/ids/state/recall.ts";
import type { Caller } from "../controls/keys/key.ts";
import type { Background } from "../lib/bindings.ts";
import type { GatewayError } from "../lib/errors.ts";
import type { JsonObject } from "../lib/json.ts";
import type { JsonDocument } from "../lib/json-document.ts";
import type { AnswerEdits, InboundAdapter, JsonFraming, SideCall } from "../protocols/adapter.ts";
import type { Route, Target } from "../providers/routing/router.ts";
import type { ChunkCapture } from "../records/chunk-capture.ts";
import type { Attempt, CacheUse, CallContext, StageName } from "../records/types.ts";
import type { Runtime } from "./runtime.ts";

/** The route that a call came in by. */
export interface Endpoint {
  kind: "chat" | "embeddings" | "countTokens";
  inbound: InboundAdapter;
  /** What the path says in place of the body. The stages find it in `call.body` all the same. */
  inPath?: { model: string; stream?: boolean };
  side?: SideCall;
  /** For a caller that wants a stream as JSON, and not as events. */
  streamAsJson?(): JsonFraming;
}

export interface Replay {
  of: string;
  /** Empty if the stored body is exact. */
  warning: string;
  /** Plays the recorded answer, in place of any provider. */
  standIn: Target | undefined;
}

export interface CallInit {
  runtime: Runtime;
  endpoint: Endpoint;
  request: Request;
  background: Background;
  caller: Caller;
  /** An issued key, which the runtime's scanners do not know. */
  callerSecret?: string;
  /** Set for a call that the gateway makes on behalf of another. */
  parent?: { id: string; input: Identity };
  /** Default: `timeouts.totalMs`. */
  timeoutMs?: number;
  replay?: Replay;
  /** When the request arrived, before it was authenticated. */
  startedAt: number;
}

/** A call's state, by the stage that produces it. */
export interface CallState {
  input: Input;
  checks: Checks;
  caching: Caching;
  routing: Routing;
  execution: Execution;
}

export interface Identity {
  context: CallContext;
  /** Budgets and routing go by these, even where the record is not to have them. */
  ids: Pick<CallContext, "sessionId" | "userId">;
  /** Set by a sub-agent: its name and, if it has a session of its own, its parent's. */
  agent: { name: string; parentSessionId: string | null } | null;
}

/** From validation. It is filled in as it is learned, so that a refused request is recorded as far as it was read. */
export interface Input extends Identity {
  document?: JsonDocument;
  /** The document with the endpoint's `inPath`, if it has that. */
  addressed?: JsonObject;
  /** The body, if it could not be parsed. */
  rawBody?: string;
  isValid?: boolean;
  /** What the earlier responses that it names stand for. `document` then has the whole history. */
  recalled?: Recalled;
  requestedModel: string | null;
  prompt: { name: string; version: number } | null;
}

/** From guardrails and the user's hooks. */
export interface Checks {
  /** The request, if they changed it. */
  body?: JsonObject;
  edits: readonly { stage: string; before: JsonObject; after: JsonObject }[];
}

/** From the cache. */
export interface Caching {
  use: CacheUse | null;
  /** For a hit, the target that gave the answer. */
  target?: Target;
  /** Collects what is sent to the caller, while the cache wants it. */
  transcript?: Transcript;
}

export interface Routing {
  route?: Route;
  /** The target that is to be tried first. */
  first?: Target;
}

/** From the tries at providers. */
export interface Execution {
  /** The target that is being tried. */
  target?: Target;
  /** Whether another is left to try. */
  hasFallback: boolean;
  tries: readonly Try[];
  /** By provider, the id of the access token that it answered with 401. */
  refusedTokens: ReadonlyMap<string, string>;
}

/** From the call's own `answered`, `responded`, `fail` and `end`, since any stage may be the last. */
export interface Ending {
  answer?: Answer;
  sent?: { status: number; headers: Headers };
  failure?: Failure;
  endedAt?: number;
}

/** A request for one target. `authorize` adds the credentials to its headers, and settles its URL. */
export interface Outbound {
  target: Target;
  path: string;
  url: string;
  headers: Record<string, string>;
  body: JsonObject;
  /** The body as it is sent. */
  pieces: Uint8Array[];
  /** Whether caller and provider speak the same protocol. */
  isRelayed: boolean;
  edits?: AnswerEdits;
}

/** One try at one target. */
export interface Try {
  record: Attempt;
  outbound: Omit<Outbound, "pieces">;
  /** The access token that it was sent with. */
  tokenId?: string;
  /** Whether the provider found fault with the request. */
  isRefused?: boolean;
  /** The provider's response headers. */
  headers?: Headers;
  /** What the provider sent, and what the caller was sent. */
  received: ChunkCapture;
  output?: ChunkCapture;
}

/** What the provider answered, in whole or in part. */
export interface Answer {
  /** As a chat completion or an embeddings list, whatever the protocols. */
  hub: object;
  /** As the caller got it; a stream, assembled. */
  body: unknown;
  /** Characters generated, for estimating usage. */
  outputChars: number;
  firstTokenAt?: number;
}

/** An answer with the body that carries it to the caller. */
export interface ReadyAnswer {
  answer: Answer;
  body: Uint8Array | string;
}

export interface WholeReply {
  kind: "whole";
  attempt: Try;
  bytes: Uint8Array;
  body: JsonObject;
  answer: Answer;
}

export interface Failure {
  error: GatewayError;
  stage: StageName;
}

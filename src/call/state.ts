// The pieces that a call starts from and gathers on its way.
import type { Caller } from "../controls/keys/key.ts";
import type { Background } from "../lib/bindings.ts";
import type { GatewayError } from "../lib/errors.ts";
import type { JsonObject } from "../lib/json.ts";
import type { InboundAdapter } from "../protocols/adapter.ts";
import type { Target } from "../providers/routing/router.ts";
import type { ChunkCapture } from "../records/chunk-capture.ts";
import type { Attempt, CallContext, StageName } from "../records/types.ts";
import type { Runtime } from "./runtime.ts";

/** The route that a call came in by. */
export interface Endpoint {
  kind: "chat" | "embeddings" | "countTokens";
  inbound: InboundAdapter;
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
  parent?: { id: string; context: CallContext; ids: Pick<CallContext, "sessionId" | "userId"> };
  /** Default: `timeouts.totalMs`. */
  timeoutMs?: number;
  replay?: Replay;
  /** When the request arrived, before it was authenticated. */
  startedAt: number;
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
}

/** One try at one target. */
export interface Try {
  record: Attempt;
  outbound: Omit<Outbound, "pieces">;
  /** The access token that it was sent with. */
  tokenId?: string;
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

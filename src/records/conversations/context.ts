// What fills a call's context. Providers count a prompt only as a whole, so its parts are estimated from their lengths.

import { asObject, asText, isObject } from "../../lib/json.ts";
import { ownWordsOf } from "../own-words.ts";
import type { CallRecord } from "../types.ts";
import { titleOfCall } from "./entries.ts";
import { toolsOf } from "./gemini.ts";
import { type Part, promptOf } from "./read.ts";

const CHARS_PER_TOKEN = 4;
const CHARS_PER_FILE = 1000 * CHARS_PER_TOKEN;
const LARGEST = 5;

const LABELS = {
  system: "System prompt",
  tools: "Tool definitions",
  reminders: "Client's reminders",
  user: "User's messages",
  assistant: "Answers and reasoning",
  calls: "Tool calls",
  results: "Tool results",
  media: "Images and files",
  unseen: "Not in the stored request",
};

export type ContextKind = keyof typeof LABELS;

interface Sized {
  label: string;
  tokens: number;
}

export interface ContextBreakdown {
  requestId: string;
  /** Of the whole prompt. */
  tokens: number;
  /** Whether that is the provider's count. All the figures below are estimates. */
  isCounted: boolean;
  /** Says how the figures were reached, or why there are none. */
  note: string;
  /** Largest first, as are the two lists below. */
  parts: (Sized & { kind: ContextKind; count: number })[];
  largestResults: Sized[];
  largestTools: Sized[];
}

interface Piece {
  kind: ContextKind;
  chars: number;
  label?: string;
}

type Measured = Pick<CallRecord, "requestId" | "request" | "usage" | "attempts">;

export function contextOf({ requestId, request, usage, attempts }: Measured): ContextBreakdown {
  // A call's usage includes that of failed attempts that were billed.
  const input = attempts.reduce((left, attempt) => left - (attempt.usage?.input ?? 0), usage?.input ?? 0);
  const counted = usage && !usage.estimated && input > 0 ? input : undefined;
  const head = { requestId, isCounted: counted !== undefined };
  if (!isObject(request?.body) || request.changes.includes("withheld")) {
    const note = `The request ${request ? "was not stored" : "is no longer stored"}, so its parts are not known.`;
    return { ...head, tokens: counted ?? 0, note, parts: [], largestResults: [], largestTools: [] };
  }

  const { body } = request;
  const pieces = [...toolsOf(body).map(pieceOfTool), ...piecesOfPrompt(body)].filter(({ chars }) => chars > 0);
  const estimate = charsOf(pieces) / CHARS_PER_TOKEN;
  const isPartial =
    Boolean(body.previous_response_id ?? body.conversation ?? body.cachedContent) || request.changes.includes("cut");
  if (counted && isPartial && counted > estimate) {
    pieces.push({ kind: "unseen", chars: (counted - estimate) * CHARS_PER_TOKEN });
  }
  const perChar = counted ? counted / charsOf(pieces) : 1 / CHARS_PER_TOKEN;
  const tokensOf = (some: Piece[]): number => Math.round(charsOf(some) * perChar);
  const byKind = Map.groupBy(pieces, ({ kind }) => kind);
  const largest = (kind: ContextKind): Sized[] =>
    largestFirst((byKind.get(kind) ?? []).map((piece) => ({ label: piece.label ?? "", tokens: tokensOf([piece]) })));
  const parts = [...byKind].map(([kind, some]) => ({
    kind,
    label: LABELS[kind],
    tokens: tokensOf(some),
    count: some.length,
  }));
  return {
    ...head,
    tokens: counted ?? tokensOf(pieces),
    note: counted
      ? "The total is the provider's count. The parts are estimates, shared out by the length of their text."
      : `The provider gave no count, so all of these are estimates, at ${CHARS_PER_TOKEN} characters a token.`,
    parts: largestFirst(parts),
    largestResults: largest("results").slice(0, LARGEST),
    largestTools: largest("tools").slice(0, LARGEST),
  };
}

function charsOf(pieces: Piece[]): number {
  return pieces.reduce((sum, { chars }) => sum + chars, 0);
}

function largestFirst<Item extends Sized>(items: Item[]): Item[] {
  return items.sort((a, b) => b.tokens - a.tokens);
}

function pieceOfTool(tool: unknown): Piece {
  const { name, type, function: inner, custom, defer_loading } = asObject(tool);
  const label = asText(name ?? asObject(inner ?? custom).name ?? type ?? Object.keys(asObject(tool))[0]).slice(0, 100);
  // A deferred tool is no part of the prompt until the model asks for it.
  return { kind: "tools", label, chars: defer_loading === true ? 0 : asText(tool).length };
}

function piecesOfPrompt(body: unknown): Piece[] {
  const titles = new Map<string, string>();
  const piecesOf = (part: Part, role: string): Piece[] => {
    const kind = role === "system" || role === "developer" ? "system" : role === "assistant" ? role : "user";
    if (part.kind === "media") return [{ kind: "media", chars: CHARS_PER_FILE }];
    if (part.kind === "other") {
      const { label, value } = part;
      return [{ kind: label === "additional_tools" ? "tools" : kind, label, chars: asText(value).length }];
    }
    if (part.kind === "call") {
      titles.set(part.id, titleOfCall(part.name, part.input));
      return [{ kind: "calls", chars: part.name.length + asText(part.input).length }];
    }
    if (part.kind === "result") {
      const chars = charsOf(part.parts.flatMap((inner) => piecesOf(inner, role)));
      return [{ kind: "results", label: titles.get(part.id) ?? "A call that is not in the request", chars }];
    }
    const chars = kind === "user" ? ownWordsOf(part.text).length : part.text.length;
    return [
      { kind, chars },
      { kind: "reminders", chars: part.text.length - chars },
    ];
  };
  return promptOf(body).flatMap(({ role, parts }) => parts.flatMap((part) => piecesOf(part, role)));
}

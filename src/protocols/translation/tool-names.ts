import { createHash } from "node:crypto";
import { asObject, asString, isObject, type JsonObject, mapKeepingIdentity } from "../../lib/json.ts";
import type { Note } from "../adapter.ts";

/** The names that a protocol takes. Each takes letters, digits and `_`, after a letter or `_`. */
export interface ToolNameRule {
  pattern: RegExp;
  maxLength: number;
}

export const OPENAI_TOOL_NAMES: ToolNameRule = { pattern: /^[\w-]+$/, maxLength: 64 };
const DIGEST_LENGTH = 8;

/**
 * Renames, throughout a chat request, the tools whose names break `rule`. `originals` has each by its new name, which
 * depends on the old one alone, so that cached prompts stay valid. What needs no change keeps its identity.
 */
export function fitToolNames<Request extends JsonObject>(
  request: Request,
  rule: ToolNameRule,
  note: Note,
): { request: Request; originals: Map<string, string> } {
  const originals = new Map<string, string>();
  const fitName = (name: unknown): unknown => {
    if (typeof name !== "string" || !name || (name.length <= rule.maxLength && rule.pattern.test(name))) return name;
    const fitted = fittedName(name, rule);
    originals.set(fitted, name);
    return fitted;
  };
  const fitFunction = (holder: unknown): unknown => {
    const called = asObject(asObject(holder).function);
    const name = fitName(called.name);
    return name === called.name ? holder : { ...asObject(holder), function: { ...called, name } };
  };
  const fitMessage = (message: unknown): unknown =>
    isObject(message) ? withEach(withEach(message, "tool_calls", fitFunction), "loaded_tools", fitName) : message;

  const fitted = withEach(withEach(request, "tools", fitFunction), "messages", fitMessage);
  const tool_choice = fitFunction(request.tool_choice);
  if (originals.size === 0) return { request, originals };
  note("renamed tools whose names the provider rejects");
  return { request: { ...request, ...fitted, tool_choice }, originals };
}

function withEach(holder: JsonObject, field: string, change: (item: unknown) => unknown): JsonObject {
  const items = holder[field];
  const changed = Array.isArray(items) ? mapKeepingIdentity(items, change) : items;
  return changed === items ? holder : { ...holder, [field]: changed };
}

/** A long name loses its middle: that of an MCP tool begins with its server, and ends with what it does. */
function fittedName(name: string, { maxLength }: ToolNameRule): string {
  const plain = name.replace(/[^\w-]/g, "_").replace(/^(?=[\d-])/, "_");
  const half = Math.floor((maxLength - DIGEST_LENGTH - 2) / 2);
  const kept = plain.length > 2 * half ? `${plain.slice(0, half)}_${plain.slice(-half)}` : plain;
  return `${kept}_${createHash("sha256").update(name).digest("hex").slice(0, DIGEST_LENGTH)}`;
}

/** Gives the calls of a message or a delta the names that the caller knows, in place. */
export function restoreToolNames(calls: JsonObject[], originals: ReadonlyMap<string, string>, note: Note): void {
  for (const call of calls) {
    const called = asObject(call.function);
    const original = originals.get(asString(called.name) ?? "");
    if (original === undefined) continue;
    called.name = original;
    note("tool call: name restored");
  }
}

import { createHash } from "node:crypto";
import {
  asArray,
  asObject,
  asObjects,
  asString,
  isObject,
  type JsonObject,
  mapKeepingIdentity,
} from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { REASONING_FORMATS, reasoningTextOf, textInDetails } from "../../translation/reasoning.ts";
import { nameInNote, untranslatable } from "../../translation/refusal.ts";
import type { ChatDialect, Fitting } from "./dialect.ts";

const REASONING_FIELDS = ["reasoning_content", "reasoning", "reasoning_details"] as const;

/** Fits a history, which another provider may have made, to this one. Messages that fit keep their identity. */
export function fitMessages(request: JsonObject, isThinking: boolean, fitting: Fitting): JsonObject[] {
  const { dialect, isTranslated } = fitting;
  const given = request.messages as JsonObject[];
  if (fitting.capabilities.vision === false) refuseImages(given);
  if (!isTranslated && Object.keys(dialect).length === 0) return given;

  const needsReasoning = dialect.needsPastReasoning === true && isThinking && asArray(request.tools).length > 0;
  return mapKeepingIdentity(isTranslated ? withTextOnlyResults(given, fitting) : given, (original) => {
    const message = { ...original };
    if (message.role === "developer" && dialect.systemRoleOnly) {
      message.role = "system";
      fitting.note("sent developer messages as system messages");
    }
    fitToolCalls(message, fitting);
    if (message.role === "assistant") fitReasoning(message, needsReasoning, fitting);
    fitFields(message, fitting);
    const names = Object.keys(message);
    const isSame =
      names.length === Object.keys(original).length && names.every((name) => message[name] === original[name]);
    return isSame ? original : message;
  });
}

export function withoutCacheControl(items: unknown[], note: Note): unknown[] {
  return mapKeepingIdentity(items, (item) => {
    if (!isObject(item) || !item.cache_control) return item;
    note("dropped cache_control");
    return { ...item, cache_control: undefined };
  });
}

function refuseImages(messages: JsonObject[]): void {
  const index = messages.findIndex(({ content }) => asObjects(content).some((part) => part.type === "image_url"));
  if (index !== -1) untranslatable(`messages[${index}].content`, "This model does not take images.");
}

/** A chat tool result can hold only text, so its images and files follow the results as a user's message. */
function withTextOnlyResults(messages: JsonObject[], { dialect, note }: Fitting): JsonObject[] {
  const keepsParts = dialect.cacheControl === true;
  let moved: JsonObject[] = [];
  return messages.flatMap((message, index) => {
    if (message.role !== "tool") return [message];
    const parts = asObjects(message.content);
    const media = parts.filter((part) => part.type !== "text");
    if (media.length > 0) note("moved media from tool results to a user message");
    moved.push(...media);
    const text = asString(message.content) ?? parts.flatMap((part) => asString(part.text) ?? []).join("\n");
    const content =
      (message.is_error === true ? "Error: " : "") + (text || (media.length > 0 ? "See the attachment." : ""));
    const { cache_control, prompt_cache_breakpoint } = parts.findLast((part) => part.type === "text") ?? {};
    // A result that came in parts stays in one, marked or not, so that it is the same on every turn.
    const isInParts = cache_control || prompt_cache_breakpoint || (parts.length > 0 && keepsParts);
    const part = { type: "text", text: content, cache_control, prompt_cache_breakpoint };
    const result = { ...message, content: isInParts && content ? [part] : content, is_error: undefined };
    if (moved.length === 0 || messages[index + 1]?.role === "tool") return [result];
    const attachments = { role: "user", content: moved };
    moved = [];
    return [result, attachments];
  });
}

function fitToolCalls(message: JsonObject, { dialect, model, isTranslated, note }: Fitting): void {
  if (typeof message.tool_call_id === "string") message.tool_call_id = fitId(message.tool_call_id, dialect, note);
  if (!Array.isArray(message.tool_calls)) return;
  message.tool_calls = mapKeepingIdentity(message.tool_calls, (call) => {
    if (!isObject(call) || typeof call.id !== "string") return call;
    const changes: JsonObject = {};
    const id = fitId(call.id, dialect, note);
    if (id !== call.id) changes.id = id;
    if (asObject(call.function).arguments === "") {
      changes.function = { ...asObject(call.function), arguments: "{}" };
      note("sent empty tool arguments as {}");
    }
    // Gemini's own chat endpoint wants a call's signature back on the call, and a strict vendor rejects it there.
    const signed = asObjects(message.reasoning_details).find(
      (detail) => detail.format === REASONING_FORMATS.gemini && detail.id === call.id,
    );
    const isForGemini = /^(models\/)?gemini-/.test(model);
    if (isTranslated && isForGemini && signed) changes.extra_content = { google: { thought_signature: signed.data } };
    if (call.extra_content && !isForGemini && Object.keys(dialect).length > 0) {
      changes.extra_content = undefined;
      note("dropped another provider's tool call signatures");
    }
    return Object.keys(changes).length > 0 ? { ...call, ...changes } : call;
  });
}

/** The new id depends on the old one alone, so a call and its result stay paired, and cached prompts stay valid. */
function fitId(id: string, { toolIds }: ChatDialect, note: Note): string {
  if (!toolIds) return id;
  const length = "maxLength" in toolIds ? toolIds.maxLength : toolIds.alphanumerics;
  if ("maxLength" in toolIds ? id.length <= length : id.length === length && /^[a-z\d]*$/i.test(id)) return id;
  note("rewrote tool call ids to fit the provider's rules");
  return createHash("sha256")
    .update(id)
    .digest("base64")
    .replace(/[^a-z\d]/gi, "")
    .slice(0, length);
}

function fitReasoning(message: JsonObject, isRequired: boolean, { dialect, isTranslated, note }: Fitting): void {
  // Details in the format of another protocol came from a provider of that protocol, and are no use here.
  const formats: unknown[] = Object.values(REASONING_FORMATS);
  const areForeign =
    isTranslated && asObjects(message.reasoning_details).some(({ format }) => formats.includes(format));
  const accepted = dialect.pastReasoning ?? (areForeign ? ["reasoning_content"] : REASONING_FIELDS);
  const text = reasoningTextOf(message) || textInDetails(message);
  const textField = accepted.find((name) => name !== "reasoning_details");
  for (const name of REASONING_FIELDS.filter((field) => !accepted.includes(field) && field in message)) {
    if (message[name]) note(`dropped ${name} from the history`);
    delete message[name];
    if (text && textField) message[textField] ??= text;
  }
  if (!isRequired || typeof message.reasoning_content === "string") return;
  message.reasoning_content = "";
  note("added an empty reasoning_content where the history had none");
}

function fitFields(message: JsonObject, { dialect, isTranslated, note }: Fitting): void {
  for (const name of Object.keys(message)) {
    const isExtension = isTranslated && name === "cache_control" && !dialect.cacheControl;
    if (!isExtension && (dialect.only?.message.includes(name) ?? true)) continue;
    if (message[name]) note(`dropped messages[].${nameInNote(name)}: the provider rejects it`);
    delete message[name];
  }
}

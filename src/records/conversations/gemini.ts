// Reads the bodies of Gemini's callers, whose parts have no `type` and whose settings are nested.
import { asObject, asString, asText, isObject, type JsonObject } from "../../lib/json.ts";
import { camelFields, numeric, repeated } from "../../lib/proto-json.ts";
import type { Message, Part } from "./read.ts";

/** The stand-ins that Google documents for a thought signature, as text and as the base64 of their bytes. */
const PLACEHOLDERS = ["skip_thought_signature_validator", "context_engineering_is_the_way_to_go"].flatMap((text) => [
  text,
  btoa(text),
]);
/** The members under which clients put a function's result, when it is only text. */
const RESULT_FIELDS = ["output", "result", "content", "error"];
const CHAT_NAMES = {
  temperature: "temperature",
  topP: "top_p",
  topK: "top_k",
  seed: "seed",
  frequencyPenalty: "frequency_penalty",
  presencePenalty: "presence_penalty",
  maxOutputTokens: "max_completion_tokens",
  candidateCount: "n",
};

export function isPlaceholderSignature(signature: unknown): boolean {
  return PLACEHOLDERS.includes(signature as string);
}

/** A request's members. `countTokens` may have the request within it. */
export function geminiRequestOf(body: unknown): JsonObject {
  const fields = camelFields(body);
  return fields.generateContentRequest ? camelFields(fields.generateContentRequest) : fields;
}

/** The contents of a request to generate, count or embed. Undefined for a body of another protocol. */
export function contentsOf(body: unknown): unknown[] | undefined {
  const { contents, content, requests } = geminiRequestOf(body);
  const found = contents ?? content ?? (requests && repeated(requests).flatMap((one) => asObject(one).content ?? []));
  return found ? repeated(found) : undefined;
}

/** The numbers of `generationConfig`, under the names that chat completions has for them. */
export function chatSettingsOf(body: unknown): JsonObject {
  const config = camelFields(camelFields(body).generationConfig);
  const given = Object.entries(CHAT_NAMES).filter(([name]) => name in config);
  return Object.fromEntries(given.map(([name, chatName]) => [chatName, numeric(config[name])]));
}

/** A request's tools, with each of Gemini's functions as one. */
export function toolsOf(body: unknown): unknown[] {
  return repeated(geminiRequestOf(body).tools).flatMap((tool) => {
    const { functionDeclarations, ...builtIn } = camelFields(tool);
    if (!functionDeclarations) return [tool];
    return [...repeated(functionDeclarations), ...(Object.keys(builtIn).length > 0 ? [builtIn] : [])];
  });
}

/** What a function returned: its text if it has nothing else, and otherwise its JSON. */
export function resultOf(response: unknown): { text: string; isError: boolean } {
  const fields = asObject(response);
  const [only = "", ...others] = Object.keys(fields);
  const text = others.length === 0 && RESULT_FIELDS.includes(only) ? asString(fields[only]) : undefined;
  return { text: text ?? asText(response ?? {}), isError: Boolean(fields.error) };
}

export function geminiPartsOf(parts: unknown): Part[] {
  return repeated(parts).flatMap((value): Part[] => {
    const { text, thought, thoughtSignature: _signature, ...part } = camelFields(value);
    if (asString(text)) return [{ kind: thought === true ? "reasoning" : "text", text: text as string }];
    const { id, name, args, response, parts: media } = asObject(part.functionCall ?? part.functionResponse);
    // Without an id, a result names its call by the function.
    const callId = asText(id || name);
    if (part.functionCall) return [{ kind: "call", id: callId, name: asText(name), input: args ?? {} }];
    if (part.functionResponse) {
      const { text: said, isError } = resultOf(response);
      return [{ kind: "result", id: callId, parts: [{ kind: "text", text: said }, ...geminiPartsOf(media)], isError }];
    }
    const source = asString(asObject(part.inlineData).data ?? camelFields(part.fileData).fileUri);
    if (source) return [{ kind: "media", source }];
    const label = Object.keys(part).find((field) => isObject(part[field]));
    return label ? [{ kind: "other", label, value: part }] : [];
  });
}

export function messageOfContent({ role, parts }: JsonObject): Message {
  const read = geminiPartsOf(parts);
  if (role === "model") return { role: "assistant", parts: read };
  return { role: read.length > 0 && read.every(({ kind }) => kind === "result") ? "tool" : "user", parts: read };
}

export function messageOfCandidate(candidate: unknown): Message {
  const { content, finishReason, finishMessage } = asObject(candidate);
  const text = finishReason === "SAFETY" ? asString(finishMessage) : undefined;
  const refusal: Part[] = text ? [{ kind: "refusal", text }] : [];
  return { role: "assistant", parts: [...geminiPartsOf(asObject(content).parts), ...refusal] };
}

import type { Content, FunctionResponse, Part as GeminiPart } from "@google/genai";
import type { Note, RequestContext } from "../../adapter.ts";
import type { PastToolCall, Turn } from "../../translation/conversation.ts";
import { callIdFor } from "./model-turn.ts";
import { isBeforeGemini3 } from "./models.ts";
import { toGeminiPart } from "./parts.ts";

export type Reply = Exclude<Turn, { role: "assistant" }>;
type ToolResult = Extract<Turn, { role: "tool" }>;

/** What a function response can hold. Other media follow it, in a user turn. */
const RESPONSE_MEDIA_TYPES = ["image/png", "image/jpeg", "image/webp", "application/pdf", "text/plain"];
const NO_RESULT = "No result was given for this call.";

/** Gemini wants one turn with exactly one response for each call, in the calls' order. All else comes after it. */
export function toReplyContents(calls: PastToolCall[], replies: Reply[], context: RequestContext): Content[] {
  const results = Map.groupBy(
    replies.filter((reply) => reply.role === "tool"),
    (result) => result.callId,
  );
  const paired = calls.map((call) => ({ call, result: results.get(call.id)?.shift() }));
  const answered = new Set<Reply | undefined>(paired.map(({ result }) => result));
  const responses = paired.map(({ call, result }) => toResponse(call, result, context));
  const others = replies.filter((reply) => !answered.has(reply)).flatMap((reply) => toUserParts(reply, context.note));
  return [
    { role: "user", parts: responses.map(({ functionResponse }) => ({ functionResponse })) },
    { role: "user", parts: [...responses.flatMap(({ following }) => following), ...others] },
  ];
}

function toResponse(
  { id, name }: PastToolCall,
  result: ToolResult | undefined,
  { model, note }: RequestContext,
): { functionResponse: FunctionResponse; following: GeminiPart[] } {
  const head = { id: callIdFor(id, model), name };
  if (!result) {
    note("added an error result for a tool call that had none");
    return { functionResponse: { ...head, response: { error: NO_RESULT } }, following: [] };
  }
  const parts = result.parts.map((part) => toGeminiPart(part, note));
  const fitsInside = ({ inlineData }: GeminiPart): boolean =>
    !isBeforeGemini3(model) && RESPONSE_MEDIA_TYPES.includes(inlineData?.mimeType ?? "");
  const inside = parts.filter(fitsInside);
  const outside = parts.filter((part) => !part.text && !fitsInside(part));
  if (outside.length > 0) note("moved media from a tool result to the next user turn");

  // JSON stays text: in an object, Gemini would round long integers and take `$ref` for a reference to media.
  const text = parts.flatMap((part) => part.text ?? []).join("\n");
  const response = result.isError ? { error: text } : { output: text };
  return {
    functionResponse: { ...head, response, parts: inside.length > 0 ? inside : undefined },
    following: outside.length > 0 ? [{ text: `The tool ${name} returned:` }, ...outside] : [],
  };
}

function toUserParts(reply: Reply, note: Note): GeminiPart[] {
  const parts = reply.parts.map((part) => toGeminiPart(part, note));
  // In the system instruction it would change the prefix that the cache depends on.
  if (reply.role === "system") note("sent a system message in mid-conversation as user text");
  if (reply.role !== "tool") return parts;
  note("sent a tool result as user text: it does not follow its call");
  return [{ text: `${reply.name ? `The tool ${reply.name}` : "A tool"} returned:` }, ...parts];
}

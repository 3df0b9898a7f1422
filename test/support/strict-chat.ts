import { asObject, asObjects, type JsonObject } from "../../src/lib/json.ts";
import { chunk, completion, json, type Script, sse, usageChunk } from "./provider.ts";

const THOUGHT = "Checking the weather.";
const EXTENSIONS = /"(cache_control|is_error|thinking_budget|top_k|extra_content|reasoning_details)":/;

type Rule = (body: JsonObject, messages: JsonObject[]) => string | false;

const idsIn = (messages: JsonObject[]): unknown[] =>
  messages.flatMap((message) => asObjects(message.tool_calls).map(({ id }) => id));
const assistants = (messages: JsonObject[]): JsonObject[] => messages.filter(({ role }) => role === "assistant");

/** What each vendor is known to reject. */
const RULES: Record<string, Rule> = {
  deepseek: (body, messages) =>
    Boolean(body.tools) &&
    asObject(body.thinking).type !== "disabled" &&
    assistants(messages).some((message) => typeof message.reasoning_content !== "string") &&
    "The reasoning_content in the thinking mode must be passed back to the API.",
  groq: (_body, messages) =>
    messages.some((message) => "reasoning_content" in message) && "reasoning_content is unsupported.",
  mistral(body, messages) {
    if (["max_completion_tokens", "store", "stream_options", "seed"].some((name) => name in body))
      return "Extra inputs are not permitted.";
    if (messages.some((message) => "reasoning_content" in message || "refusal" in message))
      return "Extra inputs are not permitted.";
    return (
      idsIn(messages).some((id) => !/^[a-z\d]{9}$/i.test(String(id))) && "Tool call ids must be 9 letters and digits."
    );
  },
};

function problemWith(vendor: string, body: JsonObject, text: string): string | false {
  const messages = asObjects(body.messages);
  const results = messages.filter(({ role }) => role === "tool").map((message) => message.tool_call_id);
  if (JSON.stringify(results) !== JSON.stringify(idsIn(messages)))
    return "Each tool call must be followed by its result.";
  return (EXTENSIONS.exec(text)?.[0] ?? false) || (RULES[vendor]?.(body, messages) ?? false);
}

/** Rejects what `vendor` rejects, and leaves the rest to `script`. */
export function checkedAsChat(vendor: string, script: Script): Script {
  return (response, request) => {
    const problem = problemWith(vendor, request.body, request.text);
    return (problem ? json({ error: { message: problem } }, 400) : script)(response, request);
  };
}

/** A chat provider that rejects what `vendor` does, and otherwise plays a two-turn tool loop with thinking. */
export function strictChat(vendor: string): Script {
  return checkedAsChat(vendor, (response, request) => {
    const tool_calls = ["Oslo", "Lima"].map((city, index) => ({
      index,
      id: `functions.weather:${index}`,
      type: "function",
      function: { name: "weather", arguments: JSON.stringify({ city }) },
    }));
    const hasResults = asObjects(request.body.messages).some(({ role }) => role === "tool");
    const message = hasResults ? { content: "Done." } : { reasoning_content: THOUGHT, content: null, tool_calls };
    const events = [
      chunk({ role: "assistant", ...message }),
      chunk({}, hasResults ? "stop" : "tool_calls"),
      usageChunk(),
      "[DONE]",
    ];
    return (request.body.stream ? sse(...events) : json(completion(message)))(response, request);
  });
}

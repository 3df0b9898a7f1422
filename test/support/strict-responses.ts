// A Responses provider that rejects what OpenAI rejects, and otherwise plays a two-turn tool loop with thinking.
import { asArray, asObject, asObjects, isObject, type JsonObject } from "../../src/lib/json.ts";
import { json, type Script } from "./provider.ts";
import { callItem, messageItem, reasoningItem, respond, responseOf } from "./responses-wire.ts";

export const ENCRYPTED_REASONING = "sealed-by-strict-responses";

const THOUGHT = reasoningItem("Checking the weather.", ENCRYPTED_REASONING);
const CALLS = [
  callItem("call_oslo", "weather", '{"city":"Oslo"}'),
  callItem("call_lima", "weather", '{"city":"Lima"}'),
];

const words = (text: string): string[] => text.split(/\s+/);
const BODY_FIELDS = words(`model input instructions stream stream_options store include tools tool_choice
  parallel_tool_calls text reasoning max_output_tokens max_tool_calls temperature top_p top_logprobs truncation user
  metadata service_tier safety_identifier prompt_cache_key prompt_cache_retention prompt_cache_options background
  context_management client_metadata`);
const ITEM_FIELDS: Record<string, string[]> = {
  message: words("type id status role content phase"),
  reasoning: words("type id status summary content encrypted_content"),
  function_call: words("type id status call_id name namespace arguments"),
  function_call_output: words("type id status call_id output"),
  custom_tool_call: words("type id status call_id name namespace input"),
  custom_tool_call_output: words("type id call_id name output"),
  additional_tools: words("type id role tools"),
  tool_search_call: words("type id status call_id execution arguments"),
  tool_search_output: words("type id status call_id execution tools"),
  agent_message: words("type id author recipient content"),
};
const INPUT_PARTS: Record<string, string[]> = {
  input_text: words("type text"),
  input_image: words("type image_url file_id detail"),
  input_file: words("type file_data file_url file_id filename"),
};
const AGENT_PARTS = { ...INPUT_PARTS, encrypted_content: words("type encrypted_content") };
const OUTPUT_PARTS = { output_text: words("type text annotations logprobs"), refusal: words("type refusal") };

class Rejection extends Error {
  readonly param: string;

  constructor(param: string, message: string) {
    super(message);
    this.param = param;
  }
}

function demand(isMet: unknown, param: string, message: string): void {
  if (!isMet) throw new Rejection(param, message);
}

function checkFields(object: JsonObject, allowed: string[] | undefined, path: string): void {
  demand(allowed, `${path}type`, `Invalid value: '${object.type}'.`);
  for (const name of Object.keys(object)) {
    demand(allowed?.includes(name), path + name, `Unknown parameter: '${path}${name}'.`);
  }
}

function checkBody(body: JsonObject): void {
  checkFields(body, BODY_FIELDS, "");
  checkFields(asObject(body.reasoning), words("effort summary context"), "reasoning.");
  demand(asArray(body.input).length > 0 || typeof body.input === "string", "input", "Missing input.");
  demand(Number(body.max_output_tokens ?? 16) >= 16, "max_output_tokens", "Expected a value >= 16.");
  demand(String(body.user ?? "").length <= 64, "user", "String too long.");
  if (/^(gpt-5|o\d)/.test(String(body.model)) && asObject(body.reasoning).effort !== "none") {
    demand((body.temperature ?? 1) === 1, "temperature", "Unsupported parameter: 'temperature'.");
    demand(body.top_p === undefined, "top_p", "Unsupported parameter: 'top_p'.");
  }
  if (asObject(asObject(body.text).format).type === "json_object") {
    demand(/json/i.test(JSON.stringify(body.input)), "input", "Input messages must contain the word 'json'.");
  }
  for (const [index, tool] of asObjects(body.tools).entries()) {
    if (tool.type !== "function") continue;
    checkFields(tool, words("type name description parameters strict defer_loading output_schema"), `tools[${index}].`);
    demand(/^[\w-]{1,64}$/.test(String(tool.name ?? "")), `tools[${index}].name`, "Invalid tool name.");
  }
  if (isObject(body.tool_choice) && body.tool_choice.type === "function") {
    checkFields(body.tool_choice, words("type name"), "tool_choice.");
  }
}

function checkItem(item: JsonObject, path: string, next: JsonObject | undefined): void {
  checkFields(item, ITEM_FIELDS[String(item.type ?? "message")], `${path}.`);
  if (item.type === "reasoning") {
    demand(Array.isArray(item.summary), `${path}.summary`, "Missing required parameter.");
    demand(asArray(item.content).length === 0, `${path}.content`, "Array too long.");
    demand(item.encrypted_content, path, `Item with id '${item.id}' not found. Items are not persisted.`);
    demand(item.encrypted_content === ENCRYPTED_REASONING, path, "The encrypted content could not be verified.");
    const isFollowed = next?.role === "assistant" || /^reasoning$|_call$/.test(String(next?.type));
    demand(isFollowed, path, "Item of type 'reasoning' was provided without its required following item.");
    return;
  }
  if (item.type === "function_call") demand(typeof item.arguments === "string", `${path}.arguments`, "Invalid type.");
  if (item.type === "additional_tools") return;
  if (item.role) demand(item.content !== null && item.content !== undefined, `${path}.content`, "Invalid type.");
  const inputParts = item.type === "agent_message" ? AGENT_PARTS : INPUT_PARTS;
  const parts: Record<string, string[]> = item.role === "assistant" ? OUTPUT_PARTS : inputParts;
  for (const [index, part] of asObjects(item.content ?? item.output).entries()) {
    checkFields(part, parts[String(part.type)], `${path}.content[${index}].`);
    demand(!part.file_data || part.filename, `${path}.content[${index}]`, "Missing required parameter: 'filename'.");
  }
}

function checkPairs(items: JsonObject[]): void {
  const unanswered = new Set<unknown>();
  const hasReasoning = items.some((item) => item.type === "reasoning");
  for (const [index, { type, id, call_id }] of items.entries()) {
    if (!/^(function|custom_tool)_call/.test(String(type))) continue;
    const path = `input[${index}]`;
    demand(/^.{1,64}$/s.test(String(call_id ?? "")), `${path}.call_id`, "Expected 1 to 64 characters.");
    if (String(type).endsWith("_output")) {
      demand(unanswered.delete(call_id), "input", `No tool call found for output with call_id ${call_id}.`);
    } else {
      demand(!id || hasReasoning, path, `Item '${id}' was provided without its required 'reasoning' item.`);
      unanswered.add(call_id);
    }
  }
  demand(unanswered.size === 0, "input", `No tool output found for function call ${[...unanswered][0]}.`);
}

/** Rejects what OpenAI rejects, and leaves the rest to `script`. */
export function checkedAsResponses(script: Script): Script {
  return (response, request) => {
    const items = asObjects(request.body.input);
    try {
      checkBody(request.body);
      for (const [index, item] of items.entries()) checkItem(item, `input[${index}]`, items[index + 1]);
      checkPairs(items);
    } catch (rejection) {
      if (!(rejection instanceof Rejection)) throw rejection;
      const error = { message: rejection.message, type: "invalid_request_error", param: rejection.param, code: null };
      return json({ error }, 400)(response, request);
    }
    return script(response, request);
  };
}

export const strictResponses: Script = checkedAsResponses((response, request) => {
  const hasResults = asObjects(request.body.input).some((item) => String(item.type).endsWith("_call_output"));
  const isEncrypted = asArray(request.body.include).includes("reasoning.encrypted_content");
  const thought = isEncrypted ? THOUGHT : { ...THOUGHT, encrypted_content: undefined };
  return respond(responseOf(hasResults ? [messageItem("Done.")] : [thought, ...CALLS]))(response, request);
});

/** The same, but it keeps its responses and their items, as OpenAI does. */
export function keepingResponses(): Script {
  const histories = new Map<unknown, JsonObject[]>();
  const kept = new Map<unknown, JsonObject>();
  const play = checkedAsResponses((response, request) => {
    const items = asObjects(request.body.input);
    const hasResults = items.some((item) => String(item.type).endsWith("_call_output"));
    const suffix = crypto.randomUUID().replaceAll("-", "");
    const made = hasResults ? [messageItem("Done.")] : [THOUGHT, ...CALLS];
    const whole = made.map((item): JsonObject => ({ ...item, id: `${item.id}_${suffix}` }));
    for (const item of whole) kept.set(item.id, item);
    histories.set(`resp_${suffix}`, [...items, ...whole]);
    const output = whole.map((item) => ({ ...item, encrypted_content: undefined }));
    return respond(responseOf(output, { id: `resp_${suffix}`, store: true }))(response, request);
  });
  return (response, request) => {
    const { previous_response_id: previous, ...body } = request.body;
    const given = typeof body.input === "string" ? [{ role: "user", content: body.input }] : asObjects(body.input);
    const isLookedUp = ({ type }: JsonObject): boolean => type === "item_reference" || type === "reasoning";
    const items = given.map((item) => (isLookedUp(item) && kept.get(item.id)) || item);
    // An id that it does not know is left in, and so is rejected.
    const history = histories.get(previous);
    return play(response, {
      ...request,
      body: { ...(history ? body : request.body), input: [...(history ?? []), ...items] },
    });
  };
}

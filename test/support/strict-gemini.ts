// A Gemini that refuses what the real one refuses, and otherwise plays a two-turn tool loop with thinking.
import type { Content, Part } from "@google/genai";
import { asArray, asObject, asObjects, isObject, type JsonObject } from "../../src/lib/json.ts";
import { frame, json, type Script, stream } from "./provider.ts";

export const GEMINI_SIGNATURE = "c2lnbmVkIGJ5IHN0cmljdCBHZW1pbmk=";
const SIGNATURES = [GEMINI_SIGNATURE, "skip_thought_signature_validator", "context_engineering_is_the_way_to_go"];
const ROUTE = /\/models\/([^/:?]+):(generateContent|streamGenerateContent\?alt=sse)$/;
const PART_DATA = "text inlineData fileData functionCall functionResponse toolCall toolResponse";

/** The fields of each kind of object, by the name of the field that holds it. */
const KNOWN_FIELDS: Record<string, string> = {
  body: "contents systemInstruction tools toolConfig generationConfig safetySettings cachedContent labels",
  contents: "role parts",
  systemInstruction: "role parts",
  parts: `${PART_DATA} thought thoughtSignature`,
  inlineData: "mimeType data",
  fileData: "mimeType fileUri",
  functionCall: "id name args",
  functionResponse: "id name response parts",
  tools: "functionDeclarations googleSearch urlContext codeExecution",
  functionDeclarations: "name description parameters parametersJsonSchema",
  toolConfig: "functionCallingConfig includeServerSideToolInvocations",
  functionCallingConfig: "mode allowedFunctionNames",
  generationConfig:
    "temperature topP topK seed candidateCount maxOutputTokens stopSequences frequencyPenalty presencePenalty " +
    "responseLogprobs logprobs responseMimeType responseSchema responseJsonSchema responseModalities " +
    "thinkingConfig speechConfig imageConfig mediaResolution",
  thinkingConfig: "includeThoughts thinkingBudget thinkingLevel",
};

type Problems = Generator<string>;

const isOld = (model: string): boolean => /^gemini-[12]/.test(model);
const isOutside = (value: unknown, least: number, most: number): boolean =>
  value !== undefined && !(typeof value === "number" && value >= least && value <= most);

function* unknownFields(value: unknown, kind: string): Problems {
  const known = KNOWN_FIELDS[kind]?.split(" ");
  for (const object of known ? asObjects([value].flat()) : []) {
    for (const [name, child] of Object.entries(object)) {
      if (known?.includes(name)) yield* unknownFields(child, name);
      else yield `Invalid JSON payload received. Unknown name "${name}" at '${kind}': Cannot find field.`;
    }
  }
}

function* partProblems(part: Part, model: string): Problems {
  const { functionCall, functionResponse, thoughtSignature } = part;
  if (PART_DATA.split(" ").filter((name) => asObject(part)[name]).length !== 1) {
    yield "required oneof field 'data' must have one initialized field";
  }
  if (thoughtSignature !== undefined && !SIGNATURES.includes(thoughtSignature)) yield "Corrupted thought signature.";
  if (functionCall && !isObject(functionCall.args ?? {})) yield "Invalid value at 'function_call.args'.";
  if (!functionResponse) return;
  if (!isObject(functionResponse.response)) yield "Invalid value at 'function_response.response'.";
  if (JSON.stringify(functionResponse).includes('"$ref":')) yield "The referenced name does not match a display_name.";
  if (functionResponse.parts && isOld(model)) yield "Multimodal function responses are not supported for this model.";
}

function* contentProblems(contents: Content[], model: string): Problems {
  if (contents.length === 0) yield "contents is not specified";
  const turnStart = contents.findLastIndex(({ role, parts }) => role === "user" && parts?.some((part) => part.text));
  for (const [index, { role, parts = [] }] of contents.entries()) {
    if (role !== "user" && role !== "model") yield "Please use a valid role: user, model.";
    if (parts.length === 0) yield "contents.parts must not be empty.";
    for (const part of parts) yield* partProblems(part, model);

    const earlierCalls = (contents[index - 1]?.parts ?? []).flatMap((part) => part.functionCall ?? []);
    const responses = parts.flatMap((part) => part.functionResponse ?? []);
    if (responses.length !== earlierCalls.length) {
      yield "Please ensure that the number of function response parts is equal to the number of function call parts.";
    }
    if (responses.some(({ id, name }, at) => id !== earlierCalls[at]?.id || name !== earlierCalls[at]?.name)) {
      yield "A function response does not match its function call.";
    }

    const firstCall = parts.find((part) => part.functionCall);
    if (firstCall && contents[index - 1]?.role !== "user") {
      yield "Please ensure that function call turn comes immediately after a user turn or a function response turn.";
    }
    if (firstCall && !firstCall.thoughtSignature && index > turnStart && !isOld(model)) {
      yield "Function call is missing a thought_signature in functionCall parts.";
    }
  }
}

function* toolProblems({ tools, toolConfig }: JsonObject): Problems {
  const declarations = asObjects(tools).flatMap((tool) => asObjects(tool.functionDeclarations));
  for (const { name, parameters, parametersJsonSchema } of declarations) {
    if (!/^[a-z_][\w.:-]{0,127}$/i.test(String(name))) yield "Invalid function name.";
    if (/"(\$ref|\$schema|const|additionalProperties)":/.test(JSON.stringify(parameters ?? {}))) {
      yield "Invalid JSON payload received. Unknown name at 'function_declarations.parameters'.";
    }
    if (parametersJsonSchema && asObject(parametersJsonSchema).type !== "object") yield "Expected an object schema.";
  }
  const { mode, allowedFunctionNames } = asObject(asObject(toolConfig).functionCallingConfig);
  if (mode && declarations.length === 0) yield "Function calling config is set without function_declarations.";
  if (allowedFunctionNames && mode !== "ANY") yield "Please set allowed_function_names only when the mode is ANY.";
}

function* configProblems(config: JsonObject, model: string): Problems {
  if (isOutside(config.temperature, 0, 2)) yield "temperature must be in the range [0.0, 2.0].";
  if (isOutside(config.topP, 0, 1)) yield "top_p must be in the range [0.0, 1.0].";
  if (isOutside(config.seed, -(2 ** 31), 2 ** 31 - 1)) yield "Invalid value at 'generation_config.seed' (TYPE_INT32).";
  if (isOutside(config.maxOutputTokens, 1, 65_536)) yield "max_output_tokens is out of range.";
  if (asArray(config.stopSequences).length > 5) yield "The number of stop_sequences must not exceed 5.";
  if (config.responseJsonSchema && !config.responseMimeType) yield "A response schema needs a response mime type.";

  const { thinkingBudget: budget, thinkingLevel: level } = asObject(config.thinkingConfig);
  const isPro = model.includes("pro");
  if (config.thinkingConfig && /^gemini-(1|2\.0)/.test(model)) yield "Thinking is not supported by this model.";
  if (budget !== undefined && level) yield "You can only set one of thinking budget and thinking level.";
  if (budget !== -1 && isOutside(budget, isPro ? 128 : 0, isPro ? 32_768 : 24_576)) yield "The budget is invalid.";
  const levels = isOld(model) ? [] : ["LOW", "MEDIUM", "HIGH", ...(isPro ? [] : ["MINIMAL"])];
  if (level && !levels.includes(String(level).toUpperCase())) yield "Thinking level is not supported for this model.";
}

function* problemsOf(body: JsonObject, model: string): Problems {
  yield* unknownFields(body, "body");
  yield* contentProblems(asObjects(body.contents), model);
  for (const part of asObjects(asObject(body.systemInstruction).parts)) yield* partProblems(part, model);
  yield* toolProblems(body);
  yield* configProblems(asObject(body.generationConfig), model);
}

function nextParts(contents: Content[], model: string): Part[] {
  if (contents.some(({ parts }) => parts?.some((part) => part.functionResponse))) return [{ text: "Done." }];
  const call = (id: string, city: string): Part => ({
    functionCall: { id: isOld(model) ? undefined : id, name: "weather", args: { city } },
  });
  return [
    { text: "Checking the weather.", thought: true },
    { ...call("oslo0001", "Oslo"), thoughtSignature: GEMINI_SIGNATURE },
    call("lima0002", "Lima"),
  ];
}

export function geminiError(code: number, status: string, message: string, details?: JsonObject[]): JsonObject {
  return { error: { code, message, status, details } };
}

const GEMINI_USAGE = {
  promptTokenCount: 11,
  candidatesTokenCount: 4,
  thoughtsTokenCount: 3,
  totalTokenCount: 18,
};

/** A whole answer, or one event of a stream. `rest` adds to the top level. */
export function geminiAnswer(parts: object[], finishReason?: string, rest: JsonObject = {}): JsonObject {
  const candidates = [{ content: { role: "model", parts }, finishReason, index: 0 }];
  return { candidates, usageMetadata: GEMINI_USAGE, modelVersion: "gemini-test", responseId: "response-1", ...rest };
}

/** Refuses what Gemini refuses, and leaves the rest to `script`. */
export function checkedAsGemini(script: Script): Script {
  return (response, request) => {
    const { url, headers, body } = request;
    const refuse = (code: number, status: string, message: string): unknown =>
      json(geminiError(code, status, message), code)(response, request);
    const [, model] = ROUTE.exec(url) ?? [];
    if (!model) return refuse(404, "NOT_FOUND", "No such method.");
    if (!headers["x-goog-api-key"] && !headers.authorization) return refuse(403, "PERMISSION_DENIED", "No API key.");
    const [problem] = problemsOf(body, model);
    return problem ? refuse(400, "INVALID_ARGUMENT", problem) : script(response, request);
  };
}

/** Answers with `parts`, as a stream if that was asked for. `rest` adds to the top level. */
export function answerWithParts(parts: object[], rest: JsonObject = {}): Script {
  return (response, request) => {
    if (request.url.endsWith(":generateContent")) return json(geminiAnswer(parts, "STOP", rest))(response, request);
    const pieces = parts.map((part) => geminiAnswer([part], undefined, rest));
    const events = [...pieces, geminiAnswer([{ text: "" }], "STOP", rest)];
    return stream(frame(...events).replaceAll("\n", "\r\n"))(response, request);
  };
}

export const strictGemini: Script = checkedAsGemini((response, request) => {
  const [, model = ""] = ROUTE.exec(request.url) ?? [];
  return answerWithParts(nextParts(asObjects(request.body.contents), model))(response, request);
});

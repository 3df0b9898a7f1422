import { asString, type JsonObject, own } from "../../../lib/json.ts";
import { camelFields, repeated } from "../../../lib/proto-json.ts";
import type { Note } from "../../adapter.ts";
import { nameInNote, noteDropped, requiredString, untranslatable } from "../../translation/refusal.ts";
import { toJsonSchema } from "./schema.ts";

const CHOICE_OF_MODE = { MODE_UNSPECIFIED: "auto", AUTO: "auto", VALIDATED: "auto", ANY: "required", NONE: "none" };

export function toChatTools({ tools, toolConfig }: JsonObject, note: Note): JsonObject {
  const given = repeated(tools).map(camelFields);
  const functions = given.flatMap(({ functionDeclarations }, index) =>
    repeated(functionDeclarations).map((one, at) =>
      toFunction(one, `tools[${index}].functionDeclarations[${at}]`, note),
    ),
  );
  for (const [index, { functionDeclarations: _functions, ...builtIn }] of given.entries()) {
    const [name] = Object.keys(builtIn);
    // An agent can do without one of its tools. A call that has no other is about that tool, and would be made up.
    if (name && functions.length === 0) untranslatable(`tools[${index}]`, `Only Gemini can run ${nameInNote(name)}.`);
    noteDropped(builtIn, note, "tools[]");
  }
  if (functions.length === 0) return {};

  const { functionCallingConfig, ...others } = camelFields(toolConfig);
  noteDropped(others, note, "toolConfig");
  const { mode, allowedFunctionNames } = camelFields(functionCallingConfig);
  const choice = mode === undefined ? undefined : choiceOf(mode);
  const allowed = new Set(repeated(allowedFunctionNames));
  // Naming the one function keeps the list of tools, and so the provider's cache.
  const isOneForced = choice === "required" && allowed.size === 1;
  const offered = functions.filter(({ name }) => isOneForced || allowed.size === 0 || allowed.has(name));
  if (offered.length === 0) {
    untranslatable("toolConfig.functionCallingConfig.allowedFunctionNames", "Expected names of declared functions.");
  }
  return {
    tools: offered.map((definition) => ({ type: "function", function: definition })),
    tool_choice: isOneForced ? { type: "function", function: { name: [...allowed][0] } } : choice,
  };
}

function choiceOf(mode: unknown): string {
  return (
    own(CHOICE_OF_MODE, asString(mode)?.toUpperCase() ?? "") ??
    untranslatable("toolConfig.functionCallingConfig.mode", "Expected AUTO, ANY, NONE or VALIDATED.")
  );
}

function toFunction(declaration: unknown, path: string, note: Note): JsonObject {
  const { name, description, parameters, parametersJsonSchema, ...others } = camelFields(declaration);
  noteDropped(others, note, "functionDeclarations[]");
  return {
    name: requiredString(name, `${path}.name`),
    description,
    parameters: parametersJsonSchema ?? (parameters ? toJsonSchema(parameters) : { type: "object", properties: {} }),
  };
}

import { asObject, asString, isObject, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import { nameInNote, noteDropped, untranslatable } from "../../translation/refusal.ts";
import {
  CUSTOM_TOOL_PARAMETERS,
  clientToolsByName,
  type DeclaredTool,
  declaredTools,
  functionNameOf,
  isClientTool,
} from "./client-tools.ts";
import { objectsAt } from "./fields.ts";

/** Hosted tools that coding agents offer by default, beside their own, and can work without. */
const OPTIONAL_TOOL = /^(web_search|tool_search$)/;

/** The `tools`, `tool_choice` and `parallel_tool_calls` of the chat request. */
export function toChatTools(body: JsonObject, note: Note): JsonObject {
  const declared = declaredTools(body);
  const tools = clientToolsByName(declared);
  for (const { tool, path } of declared.filter((tool) => !isClientTool(tool))) {
    const type = nameInNote(tool.type);
    if (!OPTIONAL_TOOL.test(type) || tools.size === 0) {
      untranslatable(path, `Tools of type "${type}" work only with a provider that speaks the Responses protocol.`);
    }
    note(`dropped the ${type} tool`);
  }

  const { choice, allowed } = readChoice(body.tool_choice);
  const offered = [...tools].filter(([name]) => allowed?.includes(name) ?? true);
  if (offered.length < tools.size) note("left out the tools that allowed_tools does not name");
  if (offered.length === 0) {
    if (choice === "required" || isObject(choice)) untranslatable("tool_choice", "There is no tool to call.");
    return {};
  }
  return {
    tools: offered.map(([name, tool]) => chatTool(name, tool, note)),
    tool_choice: choice,
    parallel_tool_calls: body.parallel_tool_calls,
  };
}

function readChoice(value: unknown): { choice: unknown; allowed?: string[] } {
  if (!isObject(value)) return { choice: readMode(value, "tool_choice") };
  if (value.type !== "allowed_tools") {
    return { choice: { type: "function", function: { name: chosenName(value, "tool_choice") } } };
  }
  const allowed = objectsAt(value.tools, "tool_choice.tools").map(([tool, path]) => chosenName(tool, path));
  return { choice: readMode(value.mode, "tool_choice.mode"), allowed };
}

function readMode(mode: unknown, path: string): unknown {
  const isKnown = mode === undefined || mode === null || mode === "auto" || mode === "none" || mode === "required";
  return isKnown ? mode : untranslatable(path, "Expected auto, none, required or a tool.");
}

function chosenName(tool: JsonObject, path: string): string {
  if (tool.type === "function" || tool.type === "custom") return functionNameOf(tool, path);
  return untranslatable(path, `A choice of the "${nameInNote(tool.type)}" tool cannot be translated.`);
}

function chatTool(name: string, { tool, path, namespaceDescription }: DeclaredTool, note: Note): JsonObject {
  const { type, name: _name, description, parameters, strict, format, execution: _client, ...rest } = tool;
  noteDropped(rest, note, "tools[]");
  if (!isObject(parameters ?? {})) untranslatable(`${path}.parameters`, "Expected an object.");
  if (type === "tool_search") note("sent tool_search as a function");
  if (type === "custom") note("sent custom tools as functions of one string");

  const { syntax, definition } = asObject(format);
  const grammar = asString(definition) && `The input must follow this ${nameInNote(syntax)} grammar:\n${definition}`;
  const fields = {
    name,
    description: [namespaceDescription, asString(description), grammar].filter(Boolean).join("\n\n") || undefined,
    parameters: type === "custom" ? CUSTOM_TOOL_PARAMETERS : (parameters ?? { type: "object", properties: {} }),
    strict: strict === true || undefined,
  };
  return { type: "function", function: fields };
}

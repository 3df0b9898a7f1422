import type {
  FunctionCallingConfig,
  FunctionCallingConfigMode,
  FunctionDeclaration,
  Tool,
  ToolConfig,
} from "@google/genai";
import { asObject, asObjects, asString, isObject, type JsonObject } from "../../../lib/json.ts";
import { camelCase } from "../../../lib/proto-json.ts";
import type { Note, RequestContext } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import type { Conversation } from "../../translation/conversation.ts";
import { nameInNote, noteDropped, untranslatable } from "../../translation/refusal.ts";
import type { Host } from "./models.ts";

const FUNCTION_NAME = /^[a-z_][\w.:-]{0,127}$/i;
const MODE_OF_CHOICE = { auto: "AUTO", none: "NONE", required: "ANY" };
const BUILT_IN_TOOLS: string[] = [
  "codeExecution",
  "enterpriseWebSearch",
  "fileSearch",
  "googleMaps",
  "googleSearch",
  "googleSearchRetrieval",
  "retrieval",
  "urlContext",
] satisfies (keyof Tool)[];

/** Takes out the tools that Gemini runs itself, such as `{ googleSearch: {} }`, and checks the others' names. */
export function splitBuiltInTools(request: ChatRequest, note: Note): { builtIn: Tool[]; functions: ChatRequest } {
  const { web_search_options, ...rest } = request;
  const builtIn: Tool[] = [];
  const tools: JsonObject[] = [];
  for (const [index, tool] of asObjects(request.tools).entries()) {
    const names = Object.keys(tool).map(camelCase);
    if (names.length > 0 && names.every((name) => BUILT_IN_TOOLS.includes(name))) {
      builtIn.push(tool);
    } else {
      checkFunction(tool, `tools[${index}]`);
      tools.push(tool);
    }
  }
  if (isObject(web_search_options)) {
    noteDropped(web_search_options, note, "web_search_options");
    if (!builtIn.some((tool) => Object.keys(tool).map(camelCase).includes("googleSearch"))) {
      builtIn.push({ googleSearch: {} });
    }
  }
  return { builtIn, functions: { ...rest, tools } };
}

function checkFunction(tool: JsonObject, path: string): void {
  if (!tool.function) untranslatable(path, `Tools of type "${nameInNote(tool.type)}" cannot be translated.`);
  if (FUNCTION_NAME.test(asString(asObject(tool.function).name) ?? "")) return;
  untranslatable(`${path}.function.name`, "Gemini needs a letter or _, then up to 127 letters, digits, _, ., : or -.");
}

function isForced({ toolChoice }: Conversation): boolean {
  return toolChoice === "required" || typeof toolChoice === "object";
}

export function toTools(
  conversation: Conversation,
  builtIn: Tool[],
  host: Host,
  { capabilities, note }: RequestContext,
): { tools?: Tool[]; toolConfig?: ToolConfig } {
  const { tools, toolChoice, parallelToolCalls } = conversation;
  if (tools.length === 0) {
    if (isForced(conversation)) untranslatable("tool_choice", "A call is required, but tools holds no function.");
    // Gemini refuses a function-calling mode that comes with no functions.
    return builtIn.length > 0 && toolChoice !== "none" ? { tools: builtIn } : {};
  }
  if (parallelToolCalls === false) note("dropped parallel_tool_calls");

  const functionDeclarations = tools.map(
    ({ name, description, parameters, strict, cacheControl }): FunctionDeclaration => {
      noteDropped({ strict: strict || undefined, cache_control: cacheControl }, note, "tools[]");
      return { name, description, parametersJsonSchema: parameters };
    },
  );
  const toolConfig = toolChoice && { functionCallingConfig: toCallingConfig(toolChoice) };
  if (builtIn.length === 0) return { tools: [{ functionDeclarations }], toolConfig };
  if (capabilities.builtInToolsWithFunctions === false) {
    note("dropped Gemini's own tools: the model cannot use them beside functions");
    return { tools: [{ functionDeclarations }], toolConfig };
  }
  const mixed = [{ functionDeclarations }, ...builtIn];
  if (host === "vertex") return { tools: mixed, toolConfig };
  // Gemini's own API takes both kinds only with this flag, under which `VALIDATED` is the default in place of `AUTO`.
  note("set includeServerSideToolInvocations: Gemini needs it for its own tools beside functions");
  return {
    tools: mixed,
    toolConfig: { ...(toolChoice !== "auto" && toolConfig), includeServerSideToolInvocations: true },
  };
}

function toCallingConfig(choice: NonNullable<Conversation["toolChoice"]>): FunctionCallingConfig {
  if (typeof choice === "string") return { mode: MODE_OF_CHOICE[choice] as FunctionCallingConfigMode };
  return { ...toCallingConfig("required"), allowedFunctionNames: [choice.name] };
}

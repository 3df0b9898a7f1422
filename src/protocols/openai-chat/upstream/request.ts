import { asArray, asNumber, asObject, type JsonObject, own } from "../../../lib/json.ts";
import { fitForcedTool, fitOutputLimit, fitSampling } from "../../translation/parameters.ts";
import { nameInNote, untranslatable } from "../../translation/refusal.ts";
import { type Thinking, thinkingOf, willThink } from "../../translation/thinking.ts";
import type { Fitting } from "./dialect.ts";
import { fitMessages, withoutCacheControl } from "./messages.ts";
import { fitThinking } from "./thinking.ts";

/** Fits a chat request to a vendor and a model. Members that they accept as they are keep their identity. */
export function fitRequest(request: JsonObject, fitting: Fitting): JsonObject {
  const { dialect, capabilities, model, stream, isTranslated, note } = fitting;
  let body: JsonObject = { ...request, model };
  const options = asObject(body.stream_options);
  if (stream && options.include_usage !== true) body.stream_options = { ...options, include_usage: true };
  if (dialect.singleChoice && (asNumber(body.n) ?? 1) > 1) untranslatable("n", "This provider gives one choice only.");

  const asked = thinkingOf(body);
  const thinking = thinkingBesideTools(body, asked, fitting);
  const isThinking = willThink(thinking, capabilities);
  body = fitThinking(body, thinking, thinking !== asked, fitting);
  body = fitSampling(body, isThinking, fitting);
  body.messages = fitMessages(request, isThinking, fitting);
  if (isTranslated && !dialect.cacheControl && body.tools) body.tools = withoutCacheControl(asArray(body.tools), note);
  fitToolChoice(body, fitting);
  fitLimit(body, fitting);
  return fitFields(body, fitting);
}

function isForced(toolChoice: unknown): boolean {
  return toolChoice === "required" || toolChoice === "any" || asObject(toolChoice).type === "function";
}

/** Thinking as it was asked for, unless it has to give way to the tools. A forced tool may give way instead, in `body`. */
function thinkingBesideTools(body: JsonObject, asked: Thinking | undefined, fitting: Fitting): Thinking | undefined {
  const { toolsWithThinking, thinksByDefault } = fitting.capabilities;
  const isThinking = willThink(asked, fitting.capabilities);
  const verdict = isForced(body.tool_choice) ? fitForcedTool(isThinking, fitting) : "as-is";
  if (verdict === "stop-thinking") return { isOn: false };
  if (verdict === "stop-forcing") body.tool_choice = "auto";
  const mustStop = isThinking && toolsWithThinking === false && asArray(body.tools).length > 0;
  if (!mustStop || thinksByDefault === "always") return asked;
  fitting.note("turned thinking off: with tools, this model thinks only in the openai-responses protocol");
  return { isOn: false };
}

function fitToolChoice(body: JsonObject, { dialect, note }: Fitting): void {
  if (!dialect.autoToolsOnly || !body.tool_choice || body.tool_choice === "auto") return;
  if (body.tool_choice !== "none")
    untranslatable("tool_choice", 'This provider cannot be forced to call a tool. Use "auto".');
  body.tools = undefined;
  body.tool_choice = undefined;
  note("dropped tools: the provider has no tool_choice of none");
}

function fitLimit(body: JsonObject, fitting: Fitting): void {
  const { dialect, capabilities, isTranslated, note } = fitting;
  const given = asNumber(body.max_completion_tokens) === undefined ? "max_tokens" : "max_completion_tokens";
  const limit = asNumber(body[given]);
  if (limit === undefined) return;
  const required = dialect.outputLimit ?? capabilities.outputLimitField;
  const usual = capabilities.thinking === "no" ? undefined : dialect.usualOutputLimit;
  const field = required ?? (isTranslated ? (usual ?? "max_tokens") : given);
  if (required || isTranslated) body[field === "max_tokens" ? "max_completion_tokens" : "max_tokens"] = undefined;
  if (field !== given && !isTranslated) note(`renamed ${given} to ${field}`);
  body[field] = fitOutputLimit(limit, fitting);
}

function fitFields(body: JsonObject, { dialect, capabilities, note }: Fitting): JsonObject {
  const rejected = [...(dialect.drop ?? []), ...(capabilities.stop === false ? ["stop"] : [])];
  const entries = Object.entries(body).flatMap(([name, value]) => {
    const field = own(dialect.rename ?? {}, name) ?? name;
    const isAccepted = !rejected.includes(field) && (dialect.only?.request.includes(field) ?? true);
    // `stream_options` is the gateway's own addition.
    const isWorthNoting = value !== undefined && value !== null && name !== "stream_options";
    if (isWorthNoting && !isAccepted) note(`dropped ${nameInNote(name)}: the provider rejects it`);
    else if (isWorthNoting && field !== name) note(`renamed ${name} to ${field}`);
    return isAccepted ? [[field, value]] : [];
  });
  return Object.fromEntries(entries);
}

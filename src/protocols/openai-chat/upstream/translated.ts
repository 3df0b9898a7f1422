// Takes out of a translated request what only the hub knows, and gives it a form that is the same on every turn.
import { asObjects, asString, type JsonObject } from "../../../lib/json.ts";
import type { Note } from "../../adapter.ts";
import type { ChatRequest } from "../../hub.ts";
import { hasCacheMarks, inBlocks } from "../../translation/cache-marks.ts";
import { TOOLS_APPENDED } from "../../translation/loaded-tools.ts";
import { noteDropped } from "../../translation/refusal.ts";
import { type Fitting, OPENAI_SETTINGS } from "./dialect.ts";

const OPENAI_MODEL = /(^|\/)(gpt-\d|o\d)/;
const WITHOUT_VERBOSITY = /(^|\/)(gpt-[34]|o\d)/;
/** Google's chat endpoint, which has no preset, rejects the fields that it does not know. */
const GEMINI_MODEL = /^(models\/)?gemini-/;

export function fromHub(request: ChatRequest, fitting: Fitting): JsonObject {
  const { dialect, model, note } = fitting;
  const settings = settingsOf(request, fitting);
  const dropped = [...OPENAI_SETTINGS, "top_k", "cache_control"].filter((name) => !settings.includes(name));
  noteDropped(Object.fromEntries(dropped.map((name) => [name, request[name]])), note);

  const marks = [
    ...(dialect.cacheControl ? ["cache_control"] : []),
    ...(settings.includes("prompt_cache_options") ? ["prompt_cache_breakpoint"] : []),
  ];
  const isMarked = dialect.cacheControl && hasCacheMarks(request);
  const messages = withOneSystemPrompt(request.messages, OPENAI_MODEL.test(model), note).map(
    ({ loaded_tools, ...message }) => {
      if (loaded_tools) note(TOOLS_APPENDED);
      const fitted = withPlainestContent(message, marks, note);
      return isMarked ? inBlocks(fitted) : fitted;
    },
  );
  return { ...Object.fromEntries(Object.entries(request).filter(([name]) => !dropped.includes(name))), messages };
}

/** A provider with no preset is taken to have what OpenAI has. */
function settingsOf({ store }: ChatRequest, { dialect, model }: Fitting): string[] {
  const isLikeOpenAi = Object.keys(dialect).length === 0 && !GEMINI_MODEL.test(model);
  const known = dialect.settings ?? (isLikeOpenAi ? OPENAI_SETTINGS : []);
  const lacking = [
    WITHOUT_VERBOSITY.test(model) && "verbosity",
    // OpenAI takes metadata only for an answer that it stores.
    known.includes("store") && !store && "metadata",
  ];
  return [...known.filter((name) => !lacking.includes(name)), ...(dialect.cacheControl ? ["cache_control"] : [])];
}

/**
 * Many open models' templates reject a system message that is not the first, and other providers move it to the top,
 * where it changes the cached prefix. OpenAI's models take one anywhere.
 */
function withOneSystemPrompt(messages: JsonObject[], takesLater: boolean, note: Note): JsonObject[] {
  const firstOther = messages.findIndex(({ role }) => role !== "system");
  const count = firstOther === -1 ? messages.length : firstOther;
  let opening = messages.slice(0, count);
  if (count > 1) {
    note("joined the opening system messages");
    opening = [{ role: "system", content: opening.flatMap((message) => asObjects(inBlocks(message).content)) }];
  }
  const rest = messages.slice(count).map((message) => {
    if (message.role !== "system" || takesLater) return message;
    note("sent a system message in mid-conversation as user text");
    return { ...message, role: "user" };
  });
  return [...opening, ...rest];
}

/**
 * Every provider takes a string. Clients move their cache marks on each turn, so whether texts are joined must not
 * depend on a mark: they stay apart wherever the provider could read one between them.
 */
function withPlainestContent(message: JsonObject, marks: string[], note: Note): JsonObject {
  if (!Array.isArray(message.content)) return message;
  const parts = asObjects(message.content).map((part) => {
    const unread = ["cache_control", "prompt_cache_breakpoint"].filter((name) => part[name] && !marks.includes(name));
    for (const name of unread) note(`dropped ${name}`);
    return Object.fromEntries(Object.entries(part).filter(([name]) => !unread.includes(name)));
  });
  const staysApart = parts.length > 1 && marks.includes("cache_control");
  const isPlain = parts.every((part) => part.type === "text" && !marks.some((name) => part[name]));
  return { ...message, content: isPlain && !staysApart ? parts.map(({ text }) => asString(text)).join("\n\n") : parts };
}

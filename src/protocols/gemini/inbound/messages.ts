import { asObject, asString, isObject, type JsonObject } from "../../../lib/json.ts";
import { repeated } from "../../../lib/proto-json.ts";
import { isPlaceholderSignature, resultOf } from "../../../records/conversations/gemini.ts";
import type { Note } from "../../adapter.ts";
import { chatContent } from "../../anthropic/inbound/content.ts";
import type { ChatRequest } from "../../hub.ts";
import { nameInNote, requiredString, untranslatable } from "../../translation/refusal.ts";
import { toDetail } from "../upstream/signatures.ts";
import { kindOf, type Located, readParts, textParts, toChatParts } from "./content.ts";
import { unpackSignature } from "./signatures.ts";

type Messages = ChatRequest["messages"];

interface Call {
  id: string;
  type: "function";
  function: { name: string; arguments: string };
}

/** Contents of one side in a row. The SDK's chats keep each piece of a stream as a content of its own. */
interface Run {
  isModel: boolean;
  contents: Located[][];
}

const USER_ROLES = ["", "user", "function", "tool"];

export function toChatMessages({ systemInstruction, contents }: JsonObject, note: Note): Messages {
  const instruction =
    typeof systemInstruction === "string" ? { parts: { text: systemInstruction } } : systemInstruction;
  const system = plainMessage("system", readParts(instruction, "systemInstruction").flatMap(toChatParts));
  let calls: Call[] = [];
  const messages = runsOf(contents).flatMap(({ isModel, contents: run }, turn) => {
    if (!isModel) return userMessages(run, calls, note);
    const parts = run.flat();
    const called = new Map(
      parts.filter(({ part }) => part.functionCall).map((one, at) => [one, callOf(one, turn, at)]),
    );
    calls = [...called.values()];
    return modelMessage(parts, called, note);
  });
  if (messages.length === 0) untranslatable("contents", "Expected a content that is not empty.");
  return [...system, ...messages];
}

function runsOf(contents: unknown): Run[] {
  const runs: Run[] = [];
  for (const [index, content] of repeated(contents).entries()) {
    const path = `contents[${index}]`;
    const role = asString(asObject(content).role)?.toLowerCase() ?? "";
    const isModel = role === "model";
    if (!isModel && !USER_ROLES.includes(role)) untranslatable(`${path}.role`, "Expected user or model.");
    const parts = readParts(content, path);
    const last = runs.at(-1);
    if (last?.isModel === isModel) last.contents.push(parts);
    else if (parts.length > 0) runs.push({ isModel, contents: [parts] });
  }
  return runs;
}

function plainMessage(role: string, parts: JsonObject[]): Messages {
  return parts.length > 0 ? [{ role, content: chatContent(parts) }] : [];
}

/** A made-up id comes from the call's place, so it is the same on every later turn. */
function callOf({ part, path }: Located, turn: number, position: number): Call {
  const { id, name, args } = asObject(part.functionCall);
  if (args && !isObject(args)) untranslatable(`${path}.functionCall.args`, "Expected an object.");
  return {
    id: asString(id) || `call_${turn}_${position}`,
    type: "function",
    function: { name: requiredString(name, `${path}.functionCall.name`), arguments: JSON.stringify(args || {}) },
  };
}

function modelMessage(parts: Located[], called: Map<Located, Call>, note: Note): Messages {
  const said = { text: "", thoughts: "" };
  for (const located of parts) {
    const { text, thought, functionCall } = located.part;
    const kind = kindOf(located);
    if (typeof text === "string") said[thought === true ? "thoughts" : "text"] += text;
    else if (kind && !functionCall) note(`dropped the model's earlier ${nameInNote(kind)} parts`);
  }
  if (!said.text && called.size === 0) {
    note("dropped a model turn with no text or function call");
    return [];
  }

  const packed = parts.map(({ part }) => unpackSignature(part.thoughtSignature)).findLast(Boolean);
  const details = packed?.details ?? ownSignatures(parts, called);
  // A client may drop the thoughts of older turns, so where there is a pack, it alone counts.
  const reasoning = packed ? packed.text : said.thoughts;
  return [
    {
      role: "assistant",
      content: said.text || null,
      ...(called.size > 0 && { tool_calls: [...called.values()] }),
      ...(reasoning && { reasoning_content: reasoning }),
      ...(details.length > 0 && { reasoning_details: details }),
    },
  ];
}

/** Gemini's own, for a Gemini model that is reached through another protocol. */
function ownSignatures(parts: Located[], called: Map<Located, Call>): JsonObject[] {
  const signatures = parts.flatMap((located) => {
    const data = asString(located.part.thoughtSignature);
    return data && !isPlaceholderSignature(data) ? [{ data, id: called.get(located)?.id }] : [];
  });
  return signatures.map(toDetail);
}

/** Chat wants the results directly after their calls, ahead of whatever else the user says. */
function userMessages(contents: Located[][], calls: Call[], note: Note): Messages {
  const answers = pair(
    contents.flat().filter(({ part }) => part.functionResponse),
    calls,
  );
  const results = [...answers].map(([located, { id }]) => {
    const { parts, isError } = readResponse(located);
    return { role: "tool", tool_call_id: id, content: chatContent(parts), ...(isError && { is_error: true }) };
  });
  const partsOf = (located: Located): JsonObject[] => {
    if (!located.part.functionResponse) return toChatParts(located);
    if (answers.has(located)) return [];
    note("sent a function response as user text: it does not follow its call");
    const { name, parts } = readResponse(located);
    return [...textParts(`The tool ${name} returned:`), ...parts];
  };
  return [...results, ...contents.flatMap((parts) => plainMessage("user", parts.flatMap(partsOf)))];
}

/** By id where both sides have it, and the rest by name and order. */
function pair(responses: Located[], calls: Call[]): Map<Located, Call> {
  const fieldsOf = ({ part }: Located): JsonObject => asObject(part.functionResponse);
  const byId = Map.groupBy(calls, ({ id }): unknown => id);
  const identified = responses.map((response) => byId.get(fieldsOf(response).id)?.shift());
  const taken = new Set(identified);
  const byName = Map.groupBy(
    calls.filter((call) => !taken.has(call)),
    (call): unknown => call.function.name,
  );
  return new Map(
    responses.flatMap((response, index) => {
      const call = identified[index] ?? byName.get(fieldsOf(response).name)?.shift();
      return call ? [[response, call] as const] : [];
    }),
  );
}

function readResponse({ part, path }: Located): { name: string; parts: JsonObject[]; isError: boolean } {
  const { name, response } = asObject(part.functionResponse);
  const { text, isError } = resultOf(response);
  const media = readParts(part.functionResponse, `${path}.functionResponse`).flatMap(toChatParts);
  return { name: asString(name) ?? "", parts: [...textParts(text), ...media], isError };
}

// One agent's conversation, written as a client of each protocol would send it on each turn.

import type { JsonObject } from "../../src/lib/json.ts";
import { packSignature } from "../../src/protocols/gemini/inbound/signatures.ts";
import { packReasoning, REASONING_FORMATS } from "../../src/protocols/translation/reasoning.ts";
import type { Inbound } from "../support/clients.ts";

/** An answer, and all that the client adds before it asks again. */
export interface Round {
  text: string;
  reasoning?: keyof typeof REASONING_FORMATS;
  calls: { id: string; result: string[] }[];
  /** Whether the first call is a search that loads a tool. */
  loadsTool?: boolean;
  system?: string;
  user: string[];
}

export interface History {
  system: string[];
  task: string[];
  rounds: Round[];
  /** Whether a Messages client marks its system prompt and its last block, as Claude Code does. */
  isMarked?: boolean;
}

export const LONG_NAME = `mcp__${"server_".repeat(9)}read_file`;
const parameters = { type: "object", properties: { path: { type: "string" } } };
const cache_control = { type: "ephemeral" };
const texts = (type: string, all: string[]): JsonObject[] => all.map((text) => ({ type, text }));
const loadedName = (round: number): string => `found_${9 - round}`;
const isSearch = (round: Round, position: number): boolean => round.loadsTool === true && position === 0;
const wordsOf = ({ user, calls }: Round): string[] => (user.length + calls.length > 0 ? user : ["Go on."]);

function detailsOf({ reasoning }: Round): JsonObject[] {
  const format = reasoning && REASONING_FORMATS[reasoning];
  return format ? [{ type: "reasoning.encrypted", data: `signed by ${reasoning}`, format }] : [];
}

function chat({ system, task, rounds }: History): JsonObject {
  const later = rounds.flatMap((round) => [
    {
      role: "assistant",
      content: round.text,
      ...(round.reasoning && { reasoning_content: "Hmm.", reasoning_details: detailsOf(round) }),
      tool_calls: round.calls.map(({ id }) => ({
        id,
        type: "function",
        function: { name: LONG_NAME, arguments: "{}" },
      })),
    },
    ...round.calls.map(({ id, result }) => ({ role: "tool", tool_call_id: id, content: result.join("\n") })),
    ...wordsOf(round).map((content) => ({ role: "user", content })),
    ...(round.system ? [{ role: "system", content: round.system }] : []),
  ]);
  return {
    tools: [{ type: "function", function: { name: LONG_NAME, parameters } }],
    messages: [
      ...system.map((content) => ({ role: "system", content })),
      { role: "user", content: texts("text", task) },
      ...later,
    ],
  };
}

function anthropic({ system, task, rounds, isMarked }: History): JsonObject {
  const marked = (blocks: JsonObject[]): JsonObject[] =>
    isMarked && blocks.length > 0 ? blocks.with(-1, { ...blocks.at(-1), cache_control }) : blocks;
  const later = rounds.flatMap((round, index) => {
    const signature = packReasoning(detailsOf(round));
    const calls = round.calls.map(({ id }) => ({ type: "tool_use", id, name: LONG_NAME, input: {} }));
    const results = round.calls.map(({ id, result }, position) => ({
      type: "tool_result",
      tool_use_id: id,
      content: isSearch(round, position)
        ? [{ type: "tool_reference", tool_name: loadedName(index) }]
        : texts("text", result),
    }));
    const thinking = round.reasoning ? [{ type: "thinking", thinking: "Hmm.", signature }] : [];
    return [
      { role: "assistant", content: [...thinking, ...texts("text", [round.text]), ...calls] },
      { role: "user", content: [...results, ...texts("text", wordsOf(round))] },
      ...(round.system ? [{ role: "system", content: texts("text", [round.system]) }] : []),
    ];
  });
  const messages = [{ role: "user", content: texts("text", task) }, ...later];
  const found = rounds.flatMap((round, index) =>
    round.loadsTool && round.calls.length > 0 ? [loadedName(index)] : [],
  );
  return {
    max_tokens: 4096,
    system: marked(texts("text", system)),
    tools: [...found.sort(), "Placeholder", LONG_NAME].map((name) => ({
      name,
      input_schema: parameters,
      ...(name !== LONG_NAME && { defer_loading: true }),
    })),
    messages: messages.map((message) =>
      message === messages.at(-1) ? { ...message, content: marked(message.content) } : message,
    ),
  };
}

function responses({ system, task, rounds }: History): JsonObject {
  const said = (role: string, all: string[]): JsonObject[] =>
    all.length > 0 ? [{ type: "message", role, content: texts("input_text", all) }] : [];
  const later = rounds.flatMap((round, index) => {
    const search = {
      execution: "client",
      arguments: {},
      tools: [{ type: "function", name: loadedName(index), parameters }],
    };
    return [
      { type: "message", role: "assistant", content: texts("output_text", [round.text]) },
      ...round.calls.map(({ id: call_id }, position) =>
        isSearch(round, position)
          ? { type: "tool_search_call", call_id, ...search, tools: undefined }
          : { type: "function_call", call_id, name: LONG_NAME, arguments: "{}" },
      ),
      ...(round.reasoning ? [{ type: "reasoning", encrypted_content: packReasoning(detailsOf(round)) }] : []),
      ...round.calls.map(({ id: call_id, result }, position) =>
        isSearch(round, position)
          ? { type: "tool_search_output", call_id, ...search, arguments: undefined }
          : { type: "function_call_output", call_id, output: texts("input_text", result) },
      ),
      ...said("user", wordsOf(round)),
      ...said("developer", round.system ? [round.system] : []),
    ];
  });
  return {
    tools: [
      { type: "function", name: LONG_NAME, parameters },
      { type: "tool_search", execution: "client", parameters },
    ],
    input: [...system.flatMap((text) => said("developer", [text])), ...said("user", task), ...later],
  };
}

/** Every other round's calls have no ids. Gemini has no system message in mid-conversation, so the user says it. */
function gemini({ system, task, rounds }: History): JsonObject {
  const said = (all: string[]): JsonObject[] => all.map((text) => ({ text }));
  const later = rounds.flatMap((round, index) => {
    const head = (id: string): JsonObject => ({ id: index % 2 === 0 ? id : undefined, name: LONG_NAME });
    const thoughtSignature = round.reasoning && packSignature({ details: detailsOf(round) });
    const calls = round.calls.map(({ id }) => ({ functionCall: { ...head(id), args: {} } }));
    const [first = { text: "" }, ...others] = calls;
    const results = round.calls.map(({ id, result }) => ({
      functionResponse: { ...head(id), response: { output: result.join("\n") } },
    }));
    return [
      { role: "model", parts: said([round.text]) },
      { role: "model", parts: [{ ...first, thoughtSignature }, ...others] },
      { role: "user", parts: [...results, ...said([...wordsOf(round), ...(round.system ? [round.system] : [])])] },
    ];
  });
  return {
    systemInstruction: { parts: said(system) },
    tools: [{ functionDeclarations: [{ name: LONG_NAME, parametersJsonSchema: parameters }] }],
    contents: [{ role: "user", parts: said(task) }, ...later],
  };
}

/** The body of each turn, without its model. */
export function turnsOf(history: History, inbound: Inbound): JsonObject[] {
  const write = { chat, anthropic, responses, gemini }[inbound];
  return Array.from({ length: history.rounds.length + 1 }, (_, count) =>
    write({ ...history, rounds: history.rounds.slice(0, count) }),
  );
}

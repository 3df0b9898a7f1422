import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { asArray, asObjects, type JsonObject } from "../../src/lib/json.ts";
import type { UpstreamAdapter } from "../../src/protocols/adapter.ts";
import { anthropicInbound } from "../../src/protocols/anthropic/inbound/adapter.ts";
import { anthropicUpstream } from "../../src/protocols/anthropic/upstream/adapter.ts";
import { geminiInbound } from "../../src/protocols/gemini/inbound/adapter.ts";
import { geminiUpstream } from "../../src/protocols/gemini/upstream/adapter.ts";
import { chatInbound } from "../../src/protocols/openai-chat/inbound/adapter.ts";
import { createChatUpstream } from "../../src/protocols/openai-chat/upstream/adapter.ts";
import { responsesInbound } from "../../src/protocols/openai-responses/inbound/adapter.ts";
import { responsesUpstream } from "../../src/protocols/openai-responses/upstream/adapter.ts";
import { hasCacheMarks } from "../../src/protocols/translation/cache-marks.ts";
import { prepareChatRequest } from "../../src/protocols/translation/hub-request.ts";
import { PRESETS } from "../../src/providers/presets.ts";
import { INBOUND } from "../support/clients.ts";
import { type History, turnsOf } from "./agent-history.ts";

const CALLERS = { chat: chatInbound, anthropic: anthropicInbound, responses: responsesInbound, gemini: geminiInbound };
const chatOf = (preset: string): UpstreamAdapter => createChatUpstream(PRESETS[preset]?.dialect ?? {});
/** With `loadsInPlace`, a loaded tool leaves even the tools as they were. */
const TARGETS: [model: string, adapter: UpstreamAdapter, loadsInPlace?: boolean][] = [
  ["claude-opus-5-5", anthropicUpstream, true],
  ["claude-sonnet-4", anthropicUpstream],
  ["gpt-5.5", responsesUpstream, true],
  ["gpt-5", responsesUpstream],
  ["gemini-3-flash", geminiUpstream],
  ["gemini-2.5-pro", geminiUpstream],
  ["gpt-4.1", chatOf("openai")],
  ["anthropic/claude-opus-5.5", chatOf("openrouter")],
  ["qwen-plus", chatOf("qwen")],
  ["deepseek-v4-pro", chatOf("deepseek")],
  ["mistral-large", chatOf("mistral")],
  ["self-hosted", chatOf("none")],
];

const words = fc.string({ unit: "grapheme", maxLength: 6 }).map((text) => `w${text}`);
const some = (minLength: number): fc.Arbitrary<string[]> => fc.array(words, { minLength, maxLength: 3 });
const id = fc.constantFrom("call_0", "call_0_1", "functions.read:0", "functions_read_0", "toolu_01A", "x".repeat(90));
const histories: fc.Arbitrary<History> = fc.record({
  system: some(0),
  task: some(1),
  isMarked: fc.boolean(),
  rounds: fc.array(
    fc.record({
      text: fc.oneof(words, fc.constant("\n")),
      reasoning: fc.constantFrom(undefined, "anthropic", "gemini", "responses"),
      calls: fc.array(fc.record({ id, result: some(0) }), { maxLength: 3 }),
      loadsTool: fc.boolean(),
      system: fc.option(words, { nil: undefined }),
      user: some(0),
    }),
    { minLength: 1, maxLength: 5 },
  ),
});

/** The text of a list as far as a longer one would share it, without cache marks. */
function openText(list: unknown[]): string {
  return JSON.stringify(list, (name, value) => (name === "cache_control" ? undefined : value)).replace(/[\]}]+$/, "");
}

function toolsOf({ tools }: JsonObject): unknown[] {
  const all = asObjects(tools).flatMap((tool) => asObjects(tool.functionDeclarations ?? [tool]));
  return all.filter((tool) => !tool.defer_loading);
}

describe.each(INBOUND)("what a %s caller's last turn sent is a prefix of what this one sends", (inbound) => {
  test.each(TARGETS)("to %s", (model, adapter, loadsInPlace) => {
    const caller = CALLERS[inbound];
    const isRelayed = caller.name === adapter.name;
    const context = { model, stream: true, capabilities: {}, note: () => undefined };
    const write = (body: JsonObject): JsonObject => {
      if (isRelayed) return adapter.relayRequest(body, context);
      const { request } = prepareChatRequest(caller.toChatRequest(body, context.note), adapter, context.note);
      const sent = adapter.fromChatRequest(request, context);
      return model.includes("claude") && !hasCacheMarks(sent) ? (adapter.withCacheMarks?.(sent) ?? sent) : sent;
    };
    fc.assert(
      fc.property(histories, (history) => {
        const sent = turnsOf(history, inbound).map(write);
        for (const [index, body] of sent.slice(1).entries()) {
          const [before, after] = [sent[index] as JsonObject, body].map((turn) => {
            const { messages, input, contents, tools: _tools, ...rest } = turn;
            const said = openText(asArray(messages ?? input ?? contents));
            return { said, tools: openText(toolsOf(turn)), rest: openText([rest]) };
          });
          expect(after?.rest).toBe(before?.rest);
          expect(after?.said.slice(0, before?.said.length)).toBe(before?.said);
          expect(loadsInPlace ? after?.tools : after?.tools.slice(0, before?.tools.length)).toBe(before?.tools);
        }
      }),
      { numRuns: 40 },
    );
  });
});

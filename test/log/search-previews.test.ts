import { expect, test } from "vitest";
import type { JsonObject } from "../../src/lib/json.ts";
import { Agent, withClaude } from "../support/agent.ts";
import { sharedGateway } from "../support/fixture.ts";
import { answered } from "../support/gateway.ts";
import { completion, json } from "../support/provider.ts";

const fixture = sharedGateway(withClaude());
const { gateway, provider } = fixture;
const text = (words: string): JsonObject => ({ type: "text", text: words });
const REMINDER = `<system-reminder>\n${"Mind the house rules. ".repeat(100)}\n</system-reminder>\n`;

async function previewOf(id: string): Promise<string | null> {
  return (await gateway.record(id)).preview;
}

test("each turn of an agent says what is new in it", async () => {
  const agent = new Agent(fixture, REMINDER);
  agent.messages[0]?.content.push(text(REMINDER), text("Why does the build fail?"));
  const read = { type: "tool_use", id: "toolu_1", name: "Read", input: { limit: 5, file_path: "src/a.ts" } };
  expect(await previewOf(await agent.ask([read]))).toBe("Why does the build fail?\nRead(src/a.ts)");

  const result = { type: "tool_result", tool_use_id: "toolu_1", content: `  1\tlet a;\n  2\ta();\n${REMINDER}` };
  agent.messages.push({ role: "user", content: [result, text(REMINDER)] });
  const run = { type: "tool_use", id: "toolu_2", name: "Bash", input: { description: "Test", command: "npm test" } };
  const preview = await previewOf(await agent.ask([text("It is never set. ".repeat(50)), run]));
  expect(preview).toMatch(/^1 let a; 2 a\(\);\nIt is never set\..{250,280}… Bash\(npm test\)$/);

  const refusal = { type: "tool_result", tool_use_id: "toolu_2", content: "Rejected", is_error: true };
  agent.messages.push({ role: "user", content: [refusal, text(`${REMINDER}No, stop.`)] });
  expect(await previewOf(await agent.ask([text("Stopped.\n\nWhat now?")]))).toBe("No, stop.\nStopped. What now?");
});

test.each<[string, string]>([
  ["<environment_details>cwd</environment_details>\nRename it", "Rename it"],
  ["<user_info>linux</user_info><rules>Be brief</rules><user_query>\nRename it\n</user_query>", "Rename it"],
  [
    "<command-message>review</command-message><command-name>/review</command-name> <command-args>7</command-args>",
    "/review 7",
  ],
  ["What is <system-reminder> for?", "What is <system-reminder> for?"],
  ["<div>Is this valid?</div>", "<div>Is this valid?</div>"],
  ["<system-reminder>Go on</system-reminder>", "<system-reminder>Go on</system-reminder>"],
])("%j is previewed as %j", async (content, words) => {
  const { id } = await gateway.chat({ messages: [{ role: "user", content }] });
  expect(await previewOf(id)).toBe(`${words}\nHi there`);
});

test("chat and Responses calls are previewed alike", async () => {
  const call = { name: "shell", arguments: '{"workdir":"/app","command":["ls","-l"]}' };
  const toolCalls = [
    { id: "call_1", type: "function", function: call },
    { id: "call_2", type: "function", function: { name: "add", arguments: '{"a":1,"b":2}' } },
  ];
  const respond = async (input: JsonObject[]): Promise<string | null> =>
    previewOf((await answered(await gateway.post("/v1/responses", { model: "acme/large", input }))).id);
  const input = [
    { role: "user", content: "List the files" },
    { role: "user", content: "# AGENTS.md instructions for /app\n\n<INSTRUCTIONS>\nBe brief\n</INSTRUCTIONS>" },
    { role: "user", content: "<environment_context>\n<cwd>/app</cwd>\n</environment_context>" },
  ];
  provider.answer(json(completion({ content: null, tool_calls: toolCalls })));
  expect(await respond(input)).toBe("List the files\nshell(ls -l), add(1, 2)");

  provider.answer();
  const output = { type: "function_call_output", call_id: "call_1", output: "a.ts" };
  expect(await respond([...input, { type: "function_call", call_id: "call_1", ...call }, output])).toBe(
    "a.ts\nHi there",
  );
  const results = ["a.ts", ""].map((content, at) => ({ role: "tool", tool_call_id: `call_${at + 1}`, content }));
  const { id } = await gateway.chat({ messages: [input[0], { role: "assistant", tool_calls: toolCalls }, ...results] });
  expect(await previewOf(id)).toBe("a.ts · (empty result)\nHi there");
});

// A coding agent's session with all that can happen in one: a sub-agent, a retry, a fork, a compaction and two breaks.
import { charsIn } from "../../src/providers/pricing/estimate.ts";
import { Agent, type Counted, sourceCode } from "./agent.ts";
import type { Fixture } from "./fixture.ts";
import { json } from "./provider.ts";

export const OPENING = "Why does parsing a union take so long? Find out and mend it.";
const REMINDER =
  "<system-reminder>\nThe project's rules: keep files short, and test what you change.\n</system-reminder>";
const SUMMARY = "The user wants unions parsed faster. The cost is in building an issue for each option that fails.";

const text = (words: string): { type: string; text: string } => ({ type: "text", text: words });

/** An agent whose provider counts as a prompt cache would. */
class CachingAgent extends Agent {
  #cached = 0;

  count(isLost = false): Counted {
    const tokens = Math.round(charsIn([this.tools, this.system, this.messages]) / 3.4);
    const read = isLost ? 0 : Math.min(this.#cached, tokens);
    this.#cached = tokens;
    return { read, written: tokens - read };
  }

  say(words: string): void {
    this.messages.push({ role: "user", content: [text(REMINDER), text(words)] });
  }
}

export type Landmarks = Record<"first" | "system" | "failed" | "retry" | "fork" | "tools" | "compaction", string>;

/** Needs `withClaude`. The main conversation has about `turns` turns, at least 20, and results of about `chars`. */
export async function longSession(fixture: Fixture, id: string, turns: number, chars: number): Promise<Landmarks> {
  const agent = new CachingAgent(fixture, "", { "x-session-id": id });
  agent.messages = [];
  agent.say(OPENING);
  agent.system.push(text(sourceCode(7, 9000)));
  agent.tools = ["Read", "Edit", "Bash", "Grep"].map((name, at) => ({
    name,
    description: sourceCode(at + 40, 1500 * (at + 1)),
    input_schema: { type: "object" },
  }));
  let made = 0;
  const step = (isLost = false, who = agent): Promise<string> =>
    who.step(sourceCode(++made, Math.round(chars * (made % 9 === 0 ? 4 : 0.3 + (made % 5) / 4))), who.count(isLost));
  const workUntil = async (share: number): Promise<void> => {
    while (made < share * turns) await step();
  };

  const first = await step();
  await workUntil(0.2);
  const explorer = new CachingAgent(fixture, "List every caller of safeParse.", {
    "x-session-id": id,
    "x-waybill-agent": "explore",
  });
  for (let turn = 0; turn < Math.ceil(turns / 15); turn++) await step(false, explorer);
  await workUntil(0.35);
  await agent.ask([text("Each option builds its issues, even when a later one fits.")], agent.count());
  agent.say("Good. Mend it, and keep the messages as they are.");
  agent.system[1] = { ...agent.system[1], text: "You are a coding agent. Today is Tuesday." };
  const system = await step(true);
  await workUntil(0.45);
  fixture.provider.answer(json({ type: "error", error: { type: "overloaded_error", message: "Overloaded" } }, 529));
  const failed = await agent.send();
  const retry = await step();
  await workUntil(0.55);
  await agent.ask([text("Shall I cache the discriminator too?")], agent.count());
  agent.say("Yes, cache it.");
  await step();
  agent.messages.splice(-3);
  agent.say("No, leave the discriminator alone.");
  const fork = await step();
  await workUntil(0.68);
  agent.tools.push({ name: "mcp__tracker__search", input_schema: { type: "object" } });
  const tools = await step(true);
  await workUntil(0.8);
  await agent.ask([text(SUMMARY)], agent.count());
  agent.messages = [];
  agent.say(`This session is being continued from an earlier one. Its summary:\n${SUMMARY}`);
  const compaction = await step(true);
  await workUntil(1);
  return { first, system, failed, retry, fork, tools, compaction };
}

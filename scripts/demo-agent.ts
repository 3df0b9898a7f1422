// A make-believe coding agent. It reads Waybill's own source, and breaks its prompt cache twice, as real agents do.
import { readdirSync, readFileSync } from "node:fs";
import type { Send } from "./demo-scenes.ts";

const ROOT = new URL("..", import.meta.url);
const REMINDER = "<system-reminder>\nThe list of things to do is empty. Do not mention this.\n</system-reminder>";
const TOOLS = {
  Read: "Reads a file of the project, and gives its text.",
  Edit: "Replaces one piece of text in a file. The piece must occur exactly once.",
  Grep: "Searches files for a regular expression, and gives the lines that match.",
  Bash: "Runs a shell command in the project's folder, and gives what it printed.",
};

interface Block {
  type: string;
  id?: string;
  input?: { file_path: string };
}

const read = (path: string): string => readFileSync(new URL(path, ROOT), "utf8");
const text = (words: string): object => ({ type: "text", text: words });

function toolOf([name, description]: [string, string]): object {
  return { name, description, input_schema: { type: "object", properties: { file_path: { type: "string" } } } };
}

function filesIn(folder: string, most: number): string {
  const names = readdirSync(new URL(folder, ROOT)).filter((name) => name.endsWith(".ts"));
  return names
    .slice(0, most)
    .map((name) => `${folder}/${name}`)
    .join(", ");
}

class Agent {
  status = "clean";
  readonly tools = Object.entries(TOOLS).map(toolOf);
  readonly #messages: object[] = [];
  readonly #send: Send;
  readonly #headers: Record<string, string>;

  constructor(send: Send, headers: Record<string, string>) {
    this.#send = send;
    this.#headers = headers;
  }

  /** Gives the model each file that it asks for, until it answers. */
  async ask(words: string): Promise<void> {
    for (let content = [text(REMINDER), text(words)]; ; ) {
      this.#messages.push({ role: "user", content });
      const system = [
        text(`You are a make-believe coding agent. The project's rules:\n\n${read("docs/architecture.md")}`),
        text(`Session: ${this.#headers["x-session-id"]}\nBranch: main\nGit status: ${this.status}`),
      ];
      const body = { model: "mock/agent", max_tokens: 4096, system, tools: this.tools, messages: this.#messages };
      const answer = await this.#send({ path: "/v1/messages", body, headers: this.#headers, tags: ["coding"] });
      const blocks: Block[] = JSON.parse(answer as string).content;
      this.#messages.push({ role: "assistant", content: blocks });
      const call = blocks.find(({ type }) => type === "tool_use");
      if (!call?.input) return;
      content = [{ type: "tool_result", tool_use_id: call.id, content: read(call.input.file_path) }];
    }
  }
}

export async function codingSession(send: Send): Promise<void> {
  // Each run is a session of its own, and not a retry of the last.
  const headers = { "x-session-id": `demo-coding-${Date.now().toString(36).slice(-4)}`, "x-user-id": "demo-ada" };
  const agent = new Agent(send, headers);
  await agent.ask(`How does a call get from the caller to the provider? Read ${filesIn("src/call", 8)}`);
  await agent.ask(`And which stages does it pass? Read ${filesIn("src/call/stages", 7)}`);
  const explorer = new Agent(send, { ...headers, "x-waybill-agent": "explore" });
  await explorer.ask(`Find out how a target is chosen. Read ${filesIn("src/providers/routing", 4)}`);
  agent.status = "1 file changed (run.ts)";
  await agent.ask(`I have changed run.ts. Is the record still whole? Read ${filesIn("src/call/recording", 6)}`);
  await agent.ask(`What about streams? Read ${filesIn("src/call/stream", 3)}`);
  agent.tools.push(toolOf(["mcp__tracker__search", "Searches the issue tracker."]));
  await agent.ask(`I have connected the tracker. Now for the archive: read ${filesIn("src/log/archive", 6)}`);
}

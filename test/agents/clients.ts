// The coding agents under test, set up as docs/clients.md says and with everything that calls home turned off.
import { asObject, type JsonObject } from "../../src/lib/json.ts";

export interface Connection {
  url: string;
  key: string;
  model: string;
}

/** A call to one of the client's own tools. A tool that takes free text has it in `input.input`. */
export interface ToolUse {
  name: string;
  input: JsonObject;
}

export interface Client {
  name: string;
  package: string;
  version: string;
  command: string;
  /** The name that it asks for, if not the provider's own. The gateway has it as an alias. */
  alias?: string;
  /** The models that it asks for of its own accord. The gateway has this as an alias too. */
  sideModel?: string;
  environment(connection: Connection): Record<string, string>;
  /** By their paths in its home folder. */
  files?(connection: Connection): Record<string, string>;
  /** The arguments before the prompt. */
  start: string[];
  resume: string[];
  /** The final answer, from the JSON lines that it printed. */
  answer(lines: JsonObject[]): unknown;
  read(path: string): ToolUse;
  delegate(task: string): ToolUse;
  /** For a client whose sub-agents run in the background. `prompt` has the result of `delegate`. */
  wait?(prompt: string): ToolUse;
  /** For a client whose sub-agents report by a tool. */
  report?(text: string): ToolUse;
  /** Its sub-agents send nothing that names them. */
  hasNamelessAgents?: boolean;
  /** Its saved sessions lack the signatures, so a resumed history is not the one that was sent. */
  resumesWithoutReasoning?: boolean;
  /** It can be made to compact only before every turn, so after the overflow just its answer is judged. */
  keepsCompacting?: boolean;
  /** Found in the last message of its request for a summary. */
  asksForSummary: RegExp;
  /** For a client that stops at an overflow, with or without a gateway: what it says, and how to resume and compact. */
  overflow?: { message: string; resume: string[]; files?: Record<string, string> };
}

const all = (names: string[], value: string): Record<string, string> =>
  Object.fromEntries(names.map((name) => [name, value]));

const CLAUDE_FLAGS = ["--output-format", "json", "--permission-mode", "acceptEdits", "-p"];

const claudeCode: Client = {
  name: "Claude Code",
  package: "@anthropic-ai/claude-code",
  version: "2.1.353",
  command: "claude",
  environment: ({ url, key, model }) => ({
    ANTHROPIC_BASE_URL: url,
    ANTHROPIC_AUTH_TOKEN: key,
    ...all(
      ["FABLE", "OPUS", "SONNET", "HAIKU"].map((tier) => `ANTHROPIC_DEFAULT_${tier}_MODEL`),
      model,
    ),
    ...all(["DISABLE_TELEMETRY", "DISABLE_ERROR_REPORTING", "DISABLE_AUTOUPDATER"], "1"),
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
    CLAUDE_CODE_DISABLE_OFFICIAL_MARKETPLACE_AUTOINSTALL: "1",
  }),
  start: CLAUDE_FLAGS,
  resume: ["-c", ...CLAUDE_FLAGS],
  answer: (lines) => lines.at(-1)?.result,
  read: (file_path) => ({ name: "Read", input: { file_path } }),
  delegate: (prompt) => ({
    name: "Agent",
    input: { description: "Read notes", prompt, subagent_type: "general-purpose", run_in_background: false },
  }),
  asksForSummary: /TEXT ONLY/,
};

const CODEX_FLAGS = ["exec", "-s", "workspace-write", "--json"];
const WAIT_MS = 120_000;

const codex: Client = {
  name: "Codex",
  package: "@openai/codex",
  version: "0.177.3",
  command: "codex",
  environment: ({ key }) => ({ GATEWAY_API_KEY: key }),
  files: ({ url, model }) => ({
    ".codex/config.toml": `
      model = "${model}"
      model_provider = "waybill"
      check_for_update_on_startup = false
      analytics.enabled = false
      feedback.enabled = false
      otel = { exporter = "none", trace_exporter = "none", metrics_exporter = "none" }

      [features]
      apps = false
      plugins = false
      remote_plugin = false
      daemon_auto_start = false
      daemon_updates = false
      in_app_updates = false

      [model_providers.waybill]
      name = "Waybill"
      base_url = "${url}/v1"
      env_key = "GATEWAY_API_KEY"
      wire_api = "responses"`,
  }),
  start: CODEX_FLAGS,
  resume: [...CODEX_FLAGS, "resume", "--last"],
  answer: (lines) => lines.map(({ item }) => asObject(item)).findLast(({ type }) => type === "agent_message")?.text,
  read: (path) => ({ name: "exec_command", input: { cmd: `cat ${path}`, login: false, yield_time_ms: 30_000 } }),
  delegate: (message) => ({ name: "spawn_agent", input: { message } }),
  wait: (prompt) => ({
    name: "wait_agent",
    input: { targets: [/agent_id\W+([\da-f-]{36})/.exec(prompt)?.[1]], timeout_ms: WAIT_MS },
  }),
  asksForSummary: /CHECKPOINT COMPACTION/,
  overflow: {
    message: "ran out of room in the model's context window",
    resume: [...CODEX_FLAGS, "-c", "model_auto_compact_token_limit=50000", "resume", "--last"],
  },
};

/** Under such a name its tools come in an input item and are called from code, and agents speak in `agent_message`. */
const codexAsGpt6: Client = {
  ...codex,
  name: "Codex as GPT-6",
  alias: "gpt-6.2-sol",
  read: (path) => ({
    name: "exec",
    input: { input: `text((await tools.exec_command(${JSON.stringify(codex.read(path).input)})).output)` },
  }),
  delegate: (message) => ({ name: "spawn_agent", input: { task_name: "reader", message, fork_turns: "none" } }),
  wait: () => ({ name: "wait_agent", input: { timeout_ms: WAIT_MS } }),
};

const OPENCODE_FLAGS = ["run", "--pure", "--format", "json"];

const openCode: Client = {
  name: "OpenCode",
  package: "opencode-ai",
  version: "1.19.5",
  command: "opencode",
  environment: ({ key }) => ({
    GATEWAY_API_KEY: key,
    ...all(
      ["AUTOUPDATE", "MODELS_FETCH", "DEFAULT_PLUGINS", "LSP_DOWNLOAD", "SHARE"].map(
        (what) => `OPENCODE_DISABLE_${what}`,
      ),
      "1",
    ),
  }),
  files: ({ url, model }) => ({
    ".config/opencode/opencode.json": JSON.stringify({
      autoupdate: false,
      share: "disabled",
      snapshot: false,
      enabled_providers: ["waybill"],
      model: `waybill/${model}`,
      provider: {
        waybill: {
          npm: "@ai-sdk/openai-compatible",
          options: { baseURL: `${url}/v1`, apiKey: "{env:GATEWAY_API_KEY}" },
          models: { [model]: { limit: { context: 200_000, output: 32_000 } } },
        },
      },
    }),
  }),
  start: OPENCODE_FLAGS,
  resume: [...OPENCODE_FLAGS, "--continue"],
  answer: (lines) => asObject(lines.findLast(({ type }) => type === "text")?.part).text,
  read: (filePath) => ({ name: "read", input: { filePath } }),
  delegate: (prompt) => ({ name: "task", input: { description: "Read notes", prompt, subagent_type: "general" } }),
  asksForSummary: /Here is the conversation so far/,
};

const GEMINI_FLAGS = ["--output-format", "stream-json", "--approval-mode", "yolo", "-p"];
const GEMINI_RESUME = ["--resume", "latest", ...GEMINI_FLAGS];

const geminiSettings = (model: JsonObject = {}): Record<string, string> => ({
  ".gemini/settings.json": JSON.stringify({
    general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
    privacy: { usageStatisticsEnabled: false },
    telemetry: { enabled: false },
    security: { auth: { selectedType: "gemini-api-key" } },
    tools: { useRipgrep: false },
    model,
  }),
});

const geminiCli: Client = {
  name: "Gemini CLI",
  package: "@google/gemini-cli",
  version: "0.72.0",
  command: "gemini",
  sideModel: "gemini-*",
  environment: ({ url, key, model }) => ({
    GOOGLE_GEMINI_BASE_URL: url,
    GEMINI_API_KEY: key,
    GEMINI_MODEL: model,
    GEMINI_CLI_CUSTOM_HEADERS: "x-session-id: notes",
    GEMINI_CLI_TRUST_WORKSPACE: "true",
  }),
  files: () => geminiSettings(),
  start: GEMINI_FLAGS,
  resume: GEMINI_RESUME,
  answer: (lines) =>
    lines
      .slice(lines.findLastIndex(({ type }) => type === "tool_result") + 1)
      .flatMap(({ role, content }) => (role === "assistant" ? content : []))
      .join(""),
  read: (file_path) => ({ name: "read_file", input: { file_path } }),
  delegate: (prompt) => ({ name: "invoke_agent", input: { agent_name: "generalist", prompt } }),
  report: (response) => ({ name: "complete_task", input: { result: { response } } }),
  hasNamelessAgents: true,
  keepsCompacting: true,
  resumesWithoutReasoning: true,
  asksForSummary: /Generate a new <state_snapshot>|Critically evaluate the <state_snapshot>/,
  overflow: {
    message: "exceeds the maximum number of tokens allowed",
    resume: GEMINI_RESUME,
    files: geminiSettings({ compressionThreshold: 0.005 }),
  },
};

export const CLIENTS: Client[] = [claudeCode, codex, codexAsGpt6, openCode, geminiCli];

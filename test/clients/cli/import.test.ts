import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { TestGateway } from "../../support/gateway.ts";
import { completion, json, ScriptedProvider } from "../../support/provider.ts";
import { folder, type Result, serve, waybill } from "./support.ts";

const SAMPLE = readFileSync("test/clients/cli/litellm.yaml", "utf8");

async function imported(file: string | Buffer, env: Record<string, string> = {}): Promise<Result> {
  const cwd = folder();
  writeFileSync(join(cwd, "config.yaml"), file);
  return waybill(await serve((_request, response) => response.destroy()), "import litellm config.yaml", { cwd, env });
}

const entry = (model_name: string, model: string, params: object = {}): object => ({
  model_name,
  litellm_params: { model, ...params },
});

test("a configuration is carried over, what is left is listed, and no key is printed", async () => {
  const { code, stdout, stderr } = await imported(SAMPLE);
  expect(code).toBe(0);
  const fallbacks = ["anthropic/claude-sonnet-4-5", "llm-example-com/org/large"];
  expect(JSON.parse(stdout)).toEqual({
    providers: {
      azure: { baseUrl: "https://eu.openai.azure.com/openai/v1", apiKey: "env:AZURE_KEY", limits: { rpm: 300 } },
      openai: { apiKey: "env:OPENAI_API_KEY", limits: { rpm: 100, tpm: 200_000 } },
      anthropic: { apiKey: "env:ANTHROPIC_API_KEY" },
      groq: { apiKey: "env:GROQ_API_KEY" },
      "llm-example-com": {
        baseUrl: "https://llm.example.com/v1",
        apiKey: "env:LLM_EXAMPLE_COM_KEY",
        headers: { "x-team": "search", "x-auth-token": "env:LLM_EXAMPLE_COM_X_AUTH_TOKEN" },
      },
    },
    models: {
      chat: {
        strategy: "weighted",
        targets: [
          { model: "azure/chat-eu", weight: 300 },
          { model: "openai/gpt-5", weight: 100 },
          ...fallbacks.map((model) => ({ model, weight: 0 })),
        ],
      },
      claude: { targets: fallbacks },
      sonnet: { targets: fallbacks },
      modèle: "llm-example-com/org/large",
    },
    prices: { "llm-example-com/org/large": { input: 1.1, output: 4 } },
    retry: { attempts: 2 },
    timeouts: { firstByteMs: 45_000 },
  });
  for (const left of [
    "master_key",
    "success_callback",
    "api_version",
    "temperature",
    "sagemaker",
    "routing_strategy",
  ]) {
    expect(stderr).toContain(left);
  }
  expect(stderr).toContain("ANTHROPIC_API_KEY: from model_list[2].litellm_params.api_key");
  expect(stdout + stderr).not.toContain("literal-");
});

test("a gateway runs on the result: it retries, falls back, sends each host its own key, and prices the call", async () => {
  const provider = await new ScriptedProvider().start();
  onTestFinished(() => provider.stop());
  const at = (path: string): object => ({ api_base: provider.url + path });
  const prices = { input_cost_per_token: 2e-6, output_cost_per_token: 8e-6 };
  const file = stringify({
    model_list: [
      entry("chat", "hosted_vllm/open", { ...at("/open/v1"), order: 2 }),
      entry("chat", "hosted_vllm/keyed", { ...at("/keyed/v1"), api_key: "os.environ/VLLM_API_KEY", order: 1, rpm: 50 }),
      entry("spare", "azure/large", { api_base: "os.environ/BASE", litellm_credential_name: "eu", ...prices }),
      entry("claude", "claude-sonnet-4-5"),
      entry("gemini", "vertex_ai/gemini-2.5-pro", { vertex_project: "p", vertex_location: "us-east5" }),
    ],
    credential_list: [{ credential_name: "eu", credential_values: { api_key: "literal-azure-key" } }],
    litellm_settings: { default_fallbacks: ["spare"], num_retries: 1 },
  });
  const { stdout } = await imported(file, { BASE: provider.url });
  const vars = { GATEWAY_CONFIG: stdout, VLLM_API_KEY: "vllm-secret", AZURE_API_KEY_2: "azure-secret" };
  const gateway = await new TestGateway().start({ vars });
  onTestFinished(() => gateway.stop());

  const refusal = (status: number): ReturnType<typeof json> => json({ error: { message: "No." } }, status);
  provider.answer(refusal(503), refusal(503), refusal(404), json(completion()));
  const { status, headers } = await gateway.chat({ model: "chat" });
  expect(status).toBe(200);
  expect(provider.received.map(({ url, headers }) => [url, headers.authorization ?? headers["api-key"]])).toEqual([
    ["/keyed/v1/chat/completions", "Bearer vllm-secret"],
    ["/keyed/v1/chat/completions", "Bearer vllm-secret"],
    ["/open/v1/chat/completions", undefined],
    ["/openai/v1/chat/completions", "azure-secret"],
  ]);
  expect(Number(headers.get("x-waybill-cost"))).toBeCloseTo((11 * 2 + 7 * 8) / 1e6, 9);
});

test("a byte-order mark, CRLF and UTF-16 change nothing", async () => {
  const windows = `\ufeff${SAMPLE.replaceAll("\n", "\r\n")}`;
  const expected = await imported(SAMPLE);
  for (const file of [windows, Buffer.from(windows, "utf16le"), Buffer.from(windows, "utf16le").swap16()]) {
    expect(await imported(file)).toEqual(expected);
  }
});

test("keys in odd places are not printed, and a literal never takes a variable's name", async () => {
  const { stdout, stderr } = await imported(`model_list:
  - { model_name: a, litellm_params: { model: gpt-5, api_key: literal-one } }
  - { model_name: b, litellm_params: { model: gpt-5, api_key:literal-two x } }
  - { model_name: c, litellm_params: { model: openai/c, api_base: "https://me:literal-3@c.example/v1?key=literal-4" } }
  - { model_name: d, litellm_params: { model: azure/d, api_base: os.environ/UNSET, rpm: literal-five } }
  - { model_name: e, litellm_params: { model: groq/e, api_key: os.environ/GROQ, rpm: literal-six } }
environment_variables: { GROQ: literal-seven }`);
  expect(stdout + stderr).not.toContain("literal-");
  expect(JSON.parse(stdout).providers).toEqual({
    openai: { apiKey: "env:OPENAI_API_KEY_2" },
    "openai-2": { preset: "openai", apiKey: "env:OPENAI_API_KEY" },
    "c-example": { baseUrl: "https://c.example/v1" },
    groq: { apiKey: "env:GROQ" },
  });
  expect(stderr).toContain("model_list[3].litellm_params.api_base: set UNSET and import again");
  expect(stderr).toContain("model_list[4].litellm_params.rpm: expected a number");
});

test.each([
  ["broken YAML", "model_list:\n  - api_key: literal-key: x\n", "not valid YAML at line 2"],
  ["an unknown alias", "model_list: *literal-key", "cannot be resolved"],
  ["another kind of file", "name: literal-key", "has no model_list"],
  ["a code page", Buffer.from(SAMPLE, "latin1"), "Line 23 of config.yaml is neither UTF-8 nor UTF-16"],
  ["no usable model", "model_list: [7, null, { model_name: a, litellm_params: [] }]", "No model in config.yaml"],
])("%s is refused with its cause", async (_name, file, cause) => {
  const { code, stdout, stderr } = await imported(file);
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toContain(cause);
  expect(stderr).not.toContain("literal-");
});

test("Bedrock, several keys, wildcards, LiteLLM's own prefixes and base_model are carried over", async () => {
  const aws = { aws_region_name: "eu-west-3", aws_access_key_id: "literal-id", aws_secret_access_key: "os.environ/S" };
  const azure = { api_base: "https://eu.openai.azure.com" };
  const model_list = [
    entry("nova", "bedrock/converse/eu.amazon.nova-pro-v1:0", aws),
    entry("claude-*", "bedrock/eu.anthropic.claude-*", aws),
    entry("gpt", "gpt-5", { api_key: "os.environ/ONE" }),
    entry("gpt", "gpt-5", { api_key: "os.environ/TWO" }),
    { ...entry("prod", "azure/gpt5_series/prod", azure), model_info: { base_model: "azure/gpt-5" } },
    entry("fire", "fireworks_ai/kimi-k2"),
    entry("llama", "vertex_ai/meta/llama-4"),
    entry("role", "bedrock/amazon.nova-pro-v1:0", { aws_role_name: "caller" }),
  ];
  const { stdout, stderr } = await imported(stringify({ model_list }));
  const { providers, models, capabilities } = JSON.parse(stdout);
  expect(providers.bedrock).toEqual({
    baseUrl: "https://bedrock-runtime.eu-west-3.amazonaws.com",
    auth: { type: "aws", accessKeyId: "env:AWS_ACCESS_KEY_ID_2", secretAccessKey: "env:S" },
  });
  expect(providers.openai).toEqual({ apiKey: ["env:ONE", "env:TWO"] });
  expect(models).toEqual({
    nova: "bedrock/eu.amazon.nova-pro-v1:0",
    "claude-*": "bedrock/eu.anthropic.claude-*",
    gpt: "openai/gpt-5",
    prod: "azure/prod",
    fire: "fireworks/accounts/fireworks/models/kimi-k2",
  });
  expect(capabilities).toEqual({ "azure/prod": { baseModel: "gpt-5" } });
  for (const name of ["llama", "role"]) expect(stderr).toContain(`"${name}" is left out`);
  expect(stdout + stderr).not.toContain("literal-");
});

import { describe, expect, test } from "vitest";
import type { ErrorKind } from "../../src/lib/errors.ts";
import type { JsonObject } from "../../src/lib/json.ts";
import { providerError } from "../../src/protocols/provider-error.ts";
import { sharedGateway } from "../support/fixture.ts";
import { type Answered, answered } from "../support/gateway.ts";
import { completion, json, sse } from "../support/provider.ts";

const said = (message: string, rest: JsonObject = {}): JsonObject => ({ error: { message, ...rest } });
const wrapped = (raw: unknown): JsonObject =>
  said("Provider returned error", {
    code: 400,
    metadata: { raw: typeof raw === "string" ? raw : JSON.stringify(raw) },
  });

const WORDINGS: Record<ErrorKind, [status: number | undefined, message: string, rest?: JsonObject][]> = {
  quota: [
    [403, "user quota is not enough"],
    [400, "ExceededBudget: User=u1 over budget. Spend=10.2, Budget=10.0"],
    [403, "Model access is denied: a valid payment instrument must be provided."],
    [412, "Account acme is suspended, possibly due to reaching the monthly spending limit."],
    [429, "Your GLM Coding Plan package has expired and is temporarily unavailable."],
    [429, "you have used up your daily free allocation of 10,000 neurons"],
    [400, "Your credit balance is too low to access the Anthropic API."],
    [400, "You have reached your specified API usage limits. You will regain access on 2027-01-01"],
    [400, "You have reached your specified workspace API usage limits."],
    [400, "Insufficient Balance"],
    [400, "Billing hard limit has been reached"],
    [400, "Access denied, please make sure your account is in good standing."],
    [403, "Your team has either used all available credits or reached its monthly spending limit."],
    [403, "Your newly created team doesn't have any credits yet."],
    [403, "This API method requires billing to be enabled."],
    [429, "You exceeded your current quota, please check your plan and billing details."],
    [429, "Account suspended", { type: "exceeded_current_quota_error" }],
    [429, "余额不足或无可用资源包,请充值。"],
    [undefined, "No credit", { code: "credit_balance_exhausted" }],
  ],
  overflow: [
    [400, "Input exceeds the model's token limit"],
    [400, "tokens in request more than max tokens allowed"],
    [400, "Prompt is 11543 tokens but the model context window is 4096 tokens."],
    [400, "The input token count is 1200000 but model only supports up to 1048576. Reduce the input token count."],
    [400, "Prompt exceeds max length"],
    [400, "prompt is too long: 213462 tokens > 200000 maximum"],
    [400, "This model's maximum prompt length is 131072 but the request contains 537812 tokens."],
    [400, "The input token count (1196265) exceeds the maximum number of tokens allowed (1048575)."],
    [400, "Input is too long for requested model."],
    [400, "Please reduce the length of the messages or completion."],
    [400, "Prompt contains 40000 tokens, too large for model with 32768 maximum context length"],
    [400, "Range of input length should be [1, 129024]"],
    [400, "Your request exceeded model token limit: 262144"],
    [400, "The decoder prompt (length 9000) is longer than the maximum model length of 8192."],
    [400, "invalid params, context window exceeds limit (2013)"],
    [422, "Input validation error: `inputs` tokens + `max_new_tokens` must be <= 4096."],
    [500, "the request exceeds the available context size, try increasing it"],
    [undefined, "Your input exceeds the context window of this model."],
  ],
  auth: [
    [400, "Invalid Authentication"],
    [400, "Your organization must be verified to stream this model."],
    [400, "Access to Anthropic models is not allowed from unsupported countries, regions, or territories."],
    [400, "API key expired. Please renew the API key."],
    [400, "Incorrect API key provided."],
    [400, "This organization has been disabled."],
    [400, "User location is not supported for the API use."],
    [403, "Your API key was reported as leaked."],
  ],
  rate_limit: [
    [429, "Rate limit reached on requests per min (RPM): Limit 3. Visit the billing page to add a payment method."],
    [429, "Your account has been temporarily restricted for sending too many requests."],
    [undefined, "Concurrency limit exceeded for account, please retry later"],
    [429, "Too many tokens, please wait before trying again."],
    [
      429,
      "You exceeded your current quota, please check your plan and billing details.",
      { status: "RESOURCE_EXHAUSTED" },
    ],
    [429, "Rate limit reached. Please try again in 20s. You can increase it by adding a payment method."],
    [
      413,
      "Request too large on tokens per minute (TPM), reduce the length of the messages",
      { code: "rate_limit_exceeded" },
    ],
  ],
  overload: [
    [529, "Overloaded"],
    [undefined, "The model is experiencing high demand."],
  ],
  content_filter: [
    [400, "Invalid prompt: we've limited access to this content for safety reasons."],
    [400, "The response was filtered due to the prompt triggering Azure OpenAI's content management policy."],
    [400, "Input data may contain inappropriate content."],
    [400, "Content Exists Risk"],
  ],
  model: [
    [400, "The requested model 'gpt-0' does not exist."],
    [400, "Model Not Exist"],
    [400, "Invalid model: mistral-huge"],
  ],
  request: [
    [400, "You requested 100000 tokens but the output limit is 8192"],
    [400, "Invalid schema for function 'list_overdue_invoices': 'required' is missing."],
    [400, "tool call validation failed: parameters for tool get_account lack the property 'disabled'"],
    [400, "Unknown parameter: 'max_input_tokens'."],
    [400, "max_tokens=64000 cannot be greater than max_model_len=32768. Please request fewer output tokens."],
    [400, "max_tokens: 300000 > 64000, which is the maximum allowed number of output tokens"],
    [400, "context_management: Extra inputs are not permitted"],
    [400, "Invalid 'tools[0].function.name': string too long."],
    [400, "Invalid schema for function 'get_credit_balance': 'api_key' is not of type 'object'."],
    [400, "thinking.budget_tokens must be less than max_tokens"],
    [413, "Request exceeds the maximum allowed number of bytes."],
  ],
  server: [[500, "Internal server error"]],
};

describe.each(Object.entries(WORDINGS))("%s", (kind, wordings) => {
  test.each(wordings)("is read in %s %s, bare or wrapped", (status, message, rest) => {
    const inMessage = said(`Upstream failed - ${JSON.stringify(said(message, rest))}`);
    for (const body of [
      said(message, rest),
      { ...said("Provider returned error", { metadata: { raw: JSON.stringify(said(message, rest)) } }) },
      inMessage,
    ]) {
      expect(providerError(body, status).details.kind).toBe(kind);
    }
  });
});

test.each([
  ["Please try again in 4s.", 4000],
  ["Please try again in 250ms.", 250],
  ["Please try again in 1m4.5s.", 64_500],
  ["Please retry after 20 seconds.", 20_000],
  ["Please retry in 2 minutes", 120_000],
  ["Try again in 3 steps", undefined],
])("the wait in %j is %s ms", (message, ms) => {
  expect(providerError(said(message), 429).details.retryAfterMs).toBe(ms);
});

describe("through the gateway", () => {
  const { gateway, provider } = sharedGateway((url) => ({
    providers: {
      claude: { protocol: "anthropic", baseUrl: `${url}/v1` },
      modern: { protocol: "openai-responses", baseUrl: `${url}/v1` },
    },
    models: { pair: { targets: ["acme/first", "acme/second"] }, cooled: { targets: ["acme/empty", "acme/second"] } },
    retry: { attempts: 2, maxDelayMs: 1000, cooldownAfter: 6 },
  }));
  const post = async (path: string, body: JsonObject, headers = {}): Promise<Answered> =>
    answered(await gateway.post(path, body, headers));
  const messages = [{ role: "user", content: "Hello" }];
  const EMPTY = "Your credit balance is too low";
  const LONG = "This model's maximum prompt length is 131072";

  test.each([
    ["quota", EMPTY, said(EMPTY)],
    ["auth", "API key expired", wrapped([said("API key expired")])],
    ["overflow", LONG, wrapped(LONG)],
  ])("a 400 that means %s goes to the next target, and the record has its reason", async (errorKind, reason, body) => {
    provider.answer(json(body, 400), json(completion()));
    expect(await gateway.record((await gateway.chat({ model: "pair" })).id)).toMatchObject({
      model: "second",
      attempts: [{ errorKind, error: expect.stringContaining(reason) }, { errorKind: null }],
    });
  });

  test("an empty account cools its target down", async () => {
    provider.answer((response, request) =>
      (request.body.model === "empty" ? json(said(EMPTY), 400) : json(completion()))(response, request),
    );
    for (let call = 0; call < 8; call++) await gateway.chat({ model: "cooled" });
    expect(provider.received.filter(({ body }) => body.model === "empty")).toHaveLength(6);
  });

  test("an overflow comes in the words that make each caller compact", async () => {
    provider.answer(json(said(LONG, { code: "bad_input" }), 500));
    expect(await post("/v1/messages", { model: "acme/m", max_tokens: 5, messages })).toMatchObject({
      status: 400,
      json: { error: { type: "invalid_request_error", message: `prompt is too long: ${LONG}` } },
    });
    expect(provider.received).toHaveLength(1);
    const expected = { status: 400, json: { error: { code: "context_length_exceeded", provider_code: "bad_input" } } };
    expect(await gateway.chat({ model: "claude/m" })).toMatchObject(expected);
    const body = { model: "claude/m", input: "Hello", stream: true };
    expect(await post("/v1/responses", body)).toMatchObject(expected);
    const { events, id } = await post("/v1/responses", body, { originator: "codex_exec" });
    expect(JSON.parse(events.at(-1) as string)).toMatchObject({
      type: "response.failed",
      response: { error: { code: "context_length_exceeded" } },
    });
    expect(await gateway.record(id)).toMatchObject({ outcome: "error", status: 400, errorCode: "bad_input" });
  });

  test("a wait that is only in a failed response's message is honoured, and passed on", async () => {
    const failed = (wait: string): JsonObject => ({
      type: "response.failed",
      response: { status: "failed", error: { code: "rate_limit_exceeded", message: `Please try again in ${wait}.` } },
    });
    provider.answer(sse(failed("300ms")), sse(failed("4s")));
    const { status, headers, id } = await post("/v1/responses", { model: "modern/m", input: "Hi", stream: true });
    expect([status, headers.get("retry-after")]).toEqual([429, "4"]);
    const [first, second] = (await gateway.record(id)).attempts;
    expect((second?.startTime as number) - (first?.endTime as number)).toBeGreaterThanOrEqual(299);
  });

  test.each([[json(said("Broken"), 500, { "x-should-retry": "false" })], [json(said("Insufficient balance"), 429)]])(
    "what no retry can mend is tried once, and the caller is told so",
    async (script) => {
      provider.answer(script);
      expect((await gateway.chat()).headers.get("x-should-retry")).toBe("false");
      expect(provider.received).toHaveLength(1);
    },
  );
});

import { Response as OutboundResponse } from "miniflare";
import { describe, expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.ts";
import { ownGateway, sharedGateway } from "../support/fixture.ts";
import { ADMIN_KEY, answered, GATEWAY_KEY } from "../support/gateway.ts";
import { completion } from "../support/provider.ts";

describe("keys", () => {
  const { gateway } = sharedGateway();
  const statusOf = async (path: string, headers: Record<string, string>): Promise<number> =>
    (await fetch(gateway.url + path, { headers })).status;

  test.each<[string, Record<string, string>, number]>([
    ["/v1/models", { authorization: `Bearer ${GATEWAY_KEY}` }, 200],
    ["/v1/models", { authorization: `bearer  ${GATEWAY_KEY}` }, 200],
    ["/v1/models", { "x-api-key": GATEWAY_KEY }, 200],
    ["/v1/models", {}, 401],
    ["/v1/models", { authorization: "Bearer " }, 401],
    ["/v1/models", { authorization: `Bearer ${GATEWAY_KEY}x` }, 401],
    ["/v1/models", { authorization: `Bearer ${ADMIN_KEY}` }, 401],
    ["/admin/stats", { "x-api-key": ADMIN_KEY }, 200],
    ["/admin/stats", { authorization: `Bearer ${GATEWAY_KEY}` }, 401],
    ["/%61dmin/stats", {}, 401],
    ["/health", {}, 200],
  ])("%s with %j answers %i", async (path, headers, status) => {
    expect(await statusOf(path, headers)).toBe(status);
  });

  test("a refused call has an id and leaves no record", async () => {
    const { id, json } = await gateway.chat({}, { authorization: "Bearer wrong" });
    expect([id, json.error.type]).toEqual([expect.stringMatching(/^req_/), "authentication_error"]);
    expect(await gateway.adminJson("/requests")).toMatchObject({ data: [] });
  });
});

test("with its key unset or blank, a route answers 503 and says how to set it", async () => {
  const { gateway } = await ownGateway({}, { vars: { GATEWAY_API_KEY: undefined, ADMIN_API_KEY: " " } });
  const caller = await gateway.chat({}, { authorization: "Bearer undefined" });
  const admin = await answered(await gateway.admin("/stats"));
  expect([caller.status, admin.status]).toEqual([503, 503]);
  expect(caller.json.error.message).toContain("wrangler secret put GATEWAY_API_KEY");
  expect(admin.json.error.message).toContain("wrangler secret put ADMIN_API_KEY");
});

test("a preset is live as soon as its secret exists", async () => {
  const seen: string[] = [];
  const { gateway } = await ownGateway(
    {},
    {
      vars: { OPENAI_API_KEY: "key-one\n", OPENROUTER_API_KEY: "key-two", DASHSCOPE_API_KEY: "key-three" },
      outbound(request) {
        seen.push(`${request.url} ${request.headers.get("authorization")}`);
        return OutboundResponse.json(completion());
      },
    },
  );
  for (const model of ["openai/gpt-5", "openrouter/vendor/model", "qwen/qwen-plus"]) await gateway.chat({ model });
  expect(seen).toEqual([
    "https://api.openai.com/v1/chat/completions Bearer key-one",
    "https://openrouter.ai/api/v1/chat/completions Bearer key-two",
    "https://dashscope-intl.aliyuncs.com/compatible-mode/v1/chat/completions Bearer key-three",
  ]);
});

describe("configuration", () => {
  test("GATEWAY_CONFIG, as a JSON string, is merged over the one in code", async () => {
    const vars = { GATEWAY_CONFIG: '{"models":{"overridden":"mock/echo"}}' };
    const { gateway } = await ownGateway({}, { entry: "faulty", vars });
    for (const model of ["from-code", "overridden"]) expect((await gateway.chat({ model })).status).toBe(200);
  });

  test.each<[unknown, string]>([
    [{ loging: {} }, "loging: Unknown key"],
    [{ logging: { shards: 0 } }, "logging.shards: "],
    [{ logging: { baseDirectory: "../up" } }, "logging.baseDirectory: "],
    [{ logging: { paths: { errors: "requests" } } }, "logging.paths.errors: "],
    [{ logging: { fileManagement: { retentionDays: { request: 7 } } } }, "retentionDays.request: Unknown key"],
    [{ providers: { a: { baseUrl: "ftp://x" } } }, "providers.a.baseUrl: "],
    [{ providers: { "a/b": {} } }, 'providers["a/b"]: Expected letters'],
    [{ models: { m: { targets: ["nope"] } } }, "models.m.targets[0]: Expected provider/model"],
    ['{"apiKey": hunter2}', "GATEWAY_CONFIG: Not valid JSON"],
  ])("%j is reported with its path", (config, message) => {
    expect(() => loadConfig(undefined, config)).toThrow(message);
    expect(() => loadConfig(undefined, config)).not.toThrow("hunter2");
  });

  test.each([
    [{ retries: 2 }, "retries: Unknown key"],
    [{ providers: { a: { protocol: "soap" } } }, "providers.a.protocol: Expected one of openai"],
    [{ models: { m: "nobody/x" } }, "models.m.targets[0]: "],
  ])("%j is shown to key holders only, and cron deletes nothing", async (config, message) => {
    const { gateway } = await ownGateway({}, { vars: { GATEWAY_CONFIG: config } });
    const { status, json } = await gateway.chat({ model: "mock/echo" });
    expect([status, json.error.code, json.error.message]).toEqual([
      500,
      "invalid_config",
      expect.stringContaining(message),
    ]);
    expect((await gateway.chat({}, { authorization: "Bearer wrong" })).status).toBe(401);
    expect(await answered(await fetch(`${gateway.url}/health`))).toMatchObject({
      status: 503,
      json: { status: "misconfigured" },
    });

    await (await gateway.bucket()).put("logs/pipeline/date=2001-01-01/a.jsonl", "{}\n");
    await gateway.cron();
    expect(await gateway.keys()).toHaveLength(1);
  });
});

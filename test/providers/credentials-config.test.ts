import { describe, expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.ts";
import type { Env } from "../../src/lib/bindings.ts";
import type { JsonObject } from "../../src/lib/json.ts";
import type { UpstreamAdapter } from "../../src/protocols/adapter.ts";
import { chatUpstream } from "../../src/protocols/openai-chat/upstream/adapter.ts";
import { type Access, accessTo } from "../../src/providers/credentials/access.ts";
import { withTokens } from "../../src/providers/credentials/account.ts";
import { withCallerKey } from "../../src/providers/credentials/caller-key.ts";
import type { Provider } from "../../src/providers/provider.ts";
import { buildRegistry } from "../../src/providers/registry.ts";

const baseUrl = "https://llm.example/v1";
const auth = { type: "client-credentials", tokenUrl: "https://id.example/token", clientId: "c", clientSecret: "env:S" };
const keyed: UpstreamAdapter = {
  ...chatUpstream,
  name: "keyed",
  headers: (key) => ({ "x-version": "1", ...(key && { "x-api-key": key }) }),
};
const catalogue = {
  presets: { cloud: { protocol: "keyed", baseUrl, serviceAccountVariable: "CLOUD_ACCOUNT" } },
  adapters: [chatUpstream, keyed],
};

function providerOf(name: string, settings: JsonObject, vars: JsonObject = {}): Provider {
  const config = loadConfig(undefined, { providers: { [name]: settings } });
  return buildRegistry(config, vars as Env, catalogue).providers.get(name) as Provider;
}

/** A provider whose Durable Object holds the token of this response. */
function holding(response: JsonObject, settings: JsonObject): Provider {
  const { token } = withTokens({}, { access_token: "issued", ...response });
  const TOKENS = { getByName: () => ({ token: async () => ({ value: token }) }) };
  return providerOf("a", { baseUrl, ...settings }, { S: "secret", TOKENS });
}

const access = (provider: Provider): Promise<Access> => accessTo(provider, new AbortController().signal);

test.each<[JsonObject, string]>([
  [{ auth: { ...auth, type: "password" } }, "auth.type: "],
  [{ auth: { ...auth, clientSecret: "hunter2" } }, "auth.clientSecret: Expected env:NAME"],
  [{ auth: { ...auth, clientSecret: undefined } }, "auth.clientSecret: Expected env:NAME"],
  [{ auth: { ...auth, tokenUrl: "https://me:hunter2@id.example" } }, "auth.tokenUrl: A URL cannot hold credentials"],
  [{ auth: { ...auth, scopes: [] } }, "auth.scopes: Unknown key"],
  [{ auth: { ...auth, type: "device" } }, "auth.deviceUrl: "],
  [{ auth: { type: "google-service-account", key: { private_key: "hunter2" } } }, "auth.key: Expected env:NAME"],
  [{ auth, apiKey: "hunter2" }, "auth: Expected either auth or apiKey"],
])("%j is reported with its path", (settings, message) => {
  const build = (): Provider => providerOf("a", { baseUrl, ...settings });
  expect(build).toThrow(`providers.a.${message}`);
  expect(build).not.toThrow("hunter2");
});

test("whatever the protocol, a token goes as Bearer, and so does a caller's key in its place", async () => {
  const provider = holding({}, { protocol: "keyed", auth });
  expect((await access(provider)).headers).toEqual({ "x-version": "1", authorization: "Bearer issued" });
  expect((await access(withCallerKey(provider, "own"))).headers).toEqual({
    "x-version": "1",
    authorization: "Bearer own",
  });
});

test("a caller's key in place of an API key goes as the protocol has it, and a proxy's header stays", async () => {
  const headers = { authorization: "Basic proxy", "x-version": "2" };
  const provider = providerOf("a", { baseUrl, protocol: "keyed", apiKey: "operator", headers });
  expect((await access(withCallerKey(provider, "own"))).headers).toEqual({ ...headers, "x-api-key": "own" });
});

test.each([
  ["portal.example", "https://portal.example/v1"],
  ["https://portal.example:8443/api/v2", "https://portal.example:8443/api/v2"],
  ["http://portal.example", baseUrl],
  ["ftp://portal.example", baseUrl],
  ["me:secret@portal.example", baseUrl],
  ["not a host", baseUrl],
])("the resource_url %s gives the base URL %s", async (resource_url, expected) => {
  expect((await access(holding({ resource_url }, { auth: { ...auth, useResourceUrl: true } }))).baseUrl).toBe(expected);
});

describe("a preset that names a service account's secret", () => {
  const vars = { CLOUD_ACCOUNT: "{}", CLOUD_API_KEY: "key" };

  test("prefers it to an API key, and asks for it when there is neither", () => {
    expect(providerOf("cloud", {}, vars)).toMatchObject({
      apiKey: undefined,
      tokens: { credential: { type: "google-service-account", key: "{}" } },
    });
    expect(providerOf("cloud", {}, { CLOUD_API_KEY: "key" })).toMatchObject({ apiKey: "key", tokens: undefined });
    expect(providerOf("cloud", {}).missing).toEqual(["CLOUD_ACCOUNT"]);
  });

  test("does not lend it to a provider of another name, or use it over the operator's choice", () => {
    expect(providerOf("copy", { preset: "cloud" }, vars)).toMatchObject({
      tokens: undefined,
      missing: ["COPY_API_KEY"],
    });
    expect(providerOf("cloud", { apiKey: "mine" }, vars)).toMatchObject({ tokens: undefined, apiKey: "mine" });
  });
});

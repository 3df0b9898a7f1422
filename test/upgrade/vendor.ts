import { answerWith, message } from "../support/anthropic-answers.ts";
import {
  chunk,
  completion,
  frame,
  json,
  NEVER,
  type Script,
  ScriptedProvider,
  sse,
  stream,
  textEvents,
  USAGE,
} from "../support/provider.ts";
import { callItem, messageItem, respond, responseOf } from "../support/responses-wire.ts";
import type { Fields } from "./ask.ts";

const MESSAGE = message(
  [
    { type: "thinking", thinking: "The file should be read first.", signature: "c2lnbmVk" },
    { type: "text", text: "I will look at it." },
    { type: "tool_use", id: "toolu_next", name: "read_file", input: { path: "src/next.ts" } },
  ],
  { usage: { input_tokens: 11, output_tokens: 7, cache_read_input_tokens: 900, cache_creation_input_tokens: 40 } },
);
const RESPONSE = responseOf([messageItem("Let me check."), callItem("call_1", "weather", '{"city":"東京"}')]);
const EMBEDDINGS = { object: "list", data: [{ object: "embedding", index: 0, embedding: [0.25, -0.5] }], usage: USAGE };

export const FIRST_ACCESS_TOKEN = "access-for-configured-refresh-token";

/** Each token is named after the refresh token that bought it, so a call shows which one the gateway had kept. */
const grantTokens: Script = (response, request) => {
  const spent = new URLSearchParams(request.text).get("refresh_token");
  const tokens = { access_token: `access-for-${spent}`, refresh_token: `after-${spent}`, expires_in: 86_400 };
  return json({ ...tokens, token_type: "Bearer" })(response, request);
};

function scriptFor(url: string, { model, stream: isStream }: Fields, authorization = ""): Script {
  if (url === "/token") return grantTokens;
  if (model === "stuck") return () => NEVER;
  if (model === "stalling") return stream(frame(chunk({ role: "assistant", content: "Hi" })), NEVER);
  if (model === "failing") return json({ error: { message: "Slow down", code: "busy" } }, 429, { "retry-after": "7" });
  if (model === "revoking" && authorization.endsWith(FIRST_ACCESS_TOKEN)) return json({ error: "Revoked" }, 401);
  if (url.endsWith("/messages")) return answerWith(MESSAGE);
  if (url.endsWith("/responses")) return respond(RESPONSE);
  if (url.endsWith("/embeddings")) return json(EMBEDDINGS);
  return isStream ? sse(...textEvents("Hi", " there")) : json(completion());
}

/** A provider of every protocol and an OAuth server in one. It keeps no state, so all versions get the same answers. */
export class Vendor extends ScriptedProvider {
  override async start(): Promise<this> {
    this.answer((response, request) => {
      response.setHeaders(new Headers({ "x-ratelimit-remaining-requests": "99", "openai-processing-ms": "3" }));
      response.setHeader("anthropic-ratelimit-requests-remaining", "99");
      return scriptFor(request.url, request.body, request.headers.authorization)(response, request);
    });
    return super.start();
  }

  /** The variables of a gateway that uses it. Nothing in them falls due while a test runs. */
  vars(moreConfig: Fields = {}): Fields {
    const provider = { baseUrl: `${this.url}/v1`, models: ["large"] };
    const keyed = { ...provider, apiKey: "env:VENDOR_KEY" };
    const auth = { type: "refresh-token", tokenUrl: `${this.url}/token`, clientId: "waybill" };
    const config = {
      providers: {
        chat: keyed,
        responses: { ...keyed, protocol: "openai-responses" },
        messages: { ...keyed, protocol: "anthropic" },
        oauth: { ...provider, auth: { ...auth, refreshToken: "env:REFRESH_TOKEN" } },
      },
      models: { safe: { targets: ["chat/failing", "chat/large"] } },
      prices: { "*": { input: 1000, output: 2000, cacheRead: 100 } },
      retry: { attempts: 1 },
      cors: { origins: ["https://app.example"] },
      leaseMs: 3_600_000,
      cache: { ttlSeconds: 10 * 86_400, byDefault: false },
      logging: {
        shards: 2,
        flushIntervalSeconds: 86_400,
        requestTracking: { generateRequestIds: false },
        fileManagement: { maxFiles: 1 },
      },
      ...moreConfig,
    };
    return { GATEWAY_CONFIG: config, VENDOR_KEY: "vendor-key-0001", REFRESH_TOKEN: "configured-refresh-token" };
  }
}

import Anthropic from "@anthropic-ai/sdk";
import OpenAI from "openai";
import type { GatewayConfig } from "../../../src/config/schema.ts";
import type { JsonObject } from "../../../src/lib/json.ts";
import type { Summary } from "../../../src/records/types.ts";
import { GATEWAY_KEY, type TestGateway } from "../../support/gateway.ts";
import type { Received, Script } from "../../support/provider.ts";

/** OpenAI and Anthropic, each in a folder of the scripted provider. */
export function vendorsAt(url: string, config: GatewayConfig = {}): GatewayConfig {
  const at = (name: string) => ({ baseUrl: `${url}/${name}`, apiKey: "env:ACME_KEY" });
  return { ...config, providers: { openai: at("openai"), anthropic: at("anthropic"), ...config.providers } };
}

export interface Clients {
  openai: OpenAI;
  anthropic: Anthropic;
}

export function clientsOf({ url }: TestGateway, apiKey = GATEWAY_KEY): Clients {
  return {
    openai: new OpenAI({ baseURL: `${url}/v1`, apiKey, maxRetries: 0 }),
    anthropic: new Anthropic({ baseURL: url, apiKey, maxRetries: 0 }),
  };
}

export async function clientsOfNewKey(gateway: TestGateway, settings: JsonObject): Promise<Clients> {
  return clientsOf(gateway, (await gateway.issueKey(settings)).authorization.slice("Bearer ".length));
}

export function formOf({ bytes, headers }: Received): Promise<FormData> {
  return new Response(new Uint8Array(bytes), {
    headers: { "content-type": String(headers["content-type"]) },
  }).formData();
}

export function file(body: string | Uint8Array, type: string): Script {
  return (response) =>
    response.writeHead(200, { "content-type": type, "content-length": Buffer.byteLength(body) }).end(body);
}

export async function callsOf(gateway: TestGateway, key: string): Promise<(Summary & { preview: string })[]> {
  return (await gateway.adminJson<{ data: (Summary & { preview: string })[] }>(`/requests?key=${key}&limit=200`)).data;
}

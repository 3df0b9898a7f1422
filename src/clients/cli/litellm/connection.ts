// Where a deployment's calls go, and with what credentials.

import { providerSchema } from "../../../config/providers.ts";
import type { GatewayConfig } from "../../../config/schema.ts";
import { own } from "../../../lib/json.ts";
import { PRESETS } from "../../../providers/presets.ts";
import { isCredentialHeader } from "../../../records/redaction/field-names.ts";
import { looksLikeKey } from "../../../records/redaction/finders/key-shapes.ts";
import { bedrockOf } from "./bedrock.ts";
import { type Secrets, variableIn } from "./secrets.ts";
import type { Section } from "./section.ts";
import { COMPATIBLE, type Vendor } from "./vendors.ts";

export type ProviderSettings = NonNullable<GatewayConfig["providers"]>[string];

export interface Connection {
  /** The name that its provider would like. */
  name: string;
  settings: ProviderSettings;
}

/** Finds the section that holds a parameter: the deployment's own, or its named credential. */
export type Holder = (name: string) => Section;

const UNREACHABLE_HOST = /^([^.]+|[\d.]+|.*\.(local|internal))$/;
const OPAQUE_TOKEN = /(?=[a-z]*\d)[a-z\d]{20}/i;

/** Returns the reason, if there can be no connection. */
export function connectionOf(named: Vendor, holder: Holder, secrets: Secrets): Connection | string {
  const field = ["aws_bedrock_runtime_endpoint", "base_url"].find((name) => holder(name).has(name)) ?? "api_base";
  const section = holder(field);
  const address = section.text(field);
  if (section.has(field) && !address && section.literal(field)) return `its ${field} is not known`;
  const url = address && URL.canParse(address) ? new URL(address) : undefined;
  if (address && !/^https?:$/.test(url?.protocol ?? "")) return `its ${field} is not an http or https URL`;
  if (url && looksLikeKey(url.pathname)) return `its ${field} seems to hold a key`;
  if (url && (url.username || url.password || url.search)) section.lose(field, "its user name, password or query");
  if (url && UNREACHABLE_HOST.test(url.hostname)) section.change(field, "a deployed Worker cannot reach this host");

  // LiteLLM's `openai/` also stands for any server that speaks the protocol, which must not get OpenAI's key or prices.
  const vendor = named.name === "openai" && url && !/(^|\.)api\.openai\.com$/.test(url.hostname) ? COMPATIBLE : named;
  const preset = own(PRESETS, vendor.name);
  const path = url?.pathname.replace(/(\/chat\/completions|\/embeddings)?\/*$/, "") ?? "";
  const baseUrl = url ? url.origin + (vendor.fitPath?.(path) ?? path) : vendor.baseUrl;
  if (!baseUrl && !preset) return "it has no api_base";
  if (!baseUrl && vendor.name === "azure") secrets.need("AZURE_RESOURCE_NAME", "the first part of Azure's host name");

  const name = vendor === COMPATIBLE ? nameOfHost(url as URL) : vendor.name;
  const settings: ProviderSettings = {
    preset: preset && vendor.name,
    baseUrl: baseUrl === preset?.baseUrl ? undefined : baseUrl,
    headers: headersOf(name, holder, secrets),
  };
  if (vendor.name === "vertex") return { name, settings: { ...settings, ...vertexOf(holder, secrets, baseUrl) } };
  if (vendor.name === "bedrock") {
    const aws = bedrockOf(holder, secrets, baseUrl);
    return typeof aws === "string" ? aws : { name, settings: { ...settings, ...aws } };
  }

  const key = holder("api_key").literal("api_key");
  // A provider with no key picks up `<NAME>_API_KEY`, so where one might have this name, the secret gets another.
  const secretName = vendor.keyVariable ? `${name}_API_KEY` : `${name}_KEY`;
  if (key) settings.apiKey = secrets.reference(key, secretName, `from ${holder("api_key").pathOf("api_key")}`);
  else if (vendor.keyVariable) settings.apiKey = secrets.need(vendor.keyVariable);
  else if (vendor !== named) section.change(field, "with no api_key, this host gets no key, rather than OpenAI's");
  return { name, settings };
}

function nameOfHost({ hostname }: URL): string {
  const name = hostname.replace(/^api\./, "").replaceAll(".", "-");
  return /^[a-z][a-z\d-]{0,49}$/.test(name) && !own(PRESETS, name) && name !== "mock" ? name : COMPATIBLE.name;
}

function headersOf(provider: string, holder: Holder, secrets: Secrets): Record<string, string> | undefined {
  const headers = new Map<string, string>();
  const add = (header: string, section: Section, name: string): void => {
    const value = section.literal(name);
    if (value === undefined) return;
    const isSecret = variableIn(value) || isCredentialHeader(header) || looksLikeKey(value) || OPAQUE_TOKEN.test(value);
    if (!providerSchema.safeParse({ headers: { [header]: value } }).success) section.lose(name, "not a valid header");
    else if (!isSecret) headers.set(header, value);
    else headers.set(header, secrets.reference(value, `${provider}_${header}`, `from ${section.pathOf(name)}`));
  };
  add("openai-organization", holder("organization"), "organization");
  for (const field of ["headers", "extra_headers"]) {
    const section = holder(field).section(field);
    for (const header of section.names) add(header, section, header);
  }
  return headers.size > 0 ? Object.fromEntries(headers) : undefined;
}

function vertexOf(holder: Holder, secrets: Secrets, given: string | undefined): ProviderSettings {
  const project = holder("vertex_project").text("vertex_project");
  const location = holder("vertex_location").text("vertex_location");
  if (location && !project) secrets.need("VERTEX_LOCATION", "as in vertex_location");
  const variables: Record<string, string | undefined> = { VERTEX_PROJECT: project, VERTEX_LOCATION: location };
  const urlOf = PRESETS.vertex?.baseUrl;
  const baseUrl =
    project && typeof urlOf === "function" ? urlOf((name, fallback) => variables[name] ?? fallback ?? "") : undefined;
  // It is usually a file's path, even in a variable, and a Worker needs what is in the file.
  const account = JSON.stringify(["account", holder("vertex_credentials").take("vertex_credentials")]);
  const origin = `the service account's JSON key, for ${holder("vertex_credentials").path}`;
  const key = secrets.reference(account, "VERTEX_SERVICE_ACCOUNT", origin);
  return { baseUrl: given ?? baseUrl, auth: { type: "google-service-account", key } };
}

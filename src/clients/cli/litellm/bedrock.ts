import type { Holder, ProviderSettings } from "./connection.ts";
import type { Secrets } from "./secrets.ts";

/** A Bedrock deployment's address and credentials. Returns the reason, if a Worker cannot have them. */
export function bedrockOf(holder: Holder, secrets: Secrets, given: string | undefined): ProviderSettings | string {
  const has = (field: string): boolean => holder(field).has(field);
  const role = ["aws_role_name", "aws_web_identity_token"].find(has);
  if (role) return `a Worker cannot assume a role (${role})`;

  const region = holder("aws_region_name").text("aws_region_name");
  if (region && !/^[a-z\d-]+$/.test(region)) return "its aws_region_name is not a region";
  const baseUrl = given ?? (region && `https://bedrock-runtime.${region}.amazonaws.com`);
  if (!baseUrl) secrets.need("AWS_REGION", "such as us-east-1");

  const secret = (field: string, name: string): string => {
    const value = holder(field).literal(field);
    return value ? secrets.reference(value, name, `from ${holder(field).pathOf(field)}`) : secrets.need(name);
  };
  if (has("api_key")) return { baseUrl, apiKey: secret("api_key", "BEDROCK_API_KEY") };
  const auth = {
    type: "aws" as const,
    accessKeyId: secret("aws_access_key_id", "AWS_ACCESS_KEY_ID"),
    secretAccessKey: secret("aws_secret_access_key", "AWS_SECRET_ACCESS_KEY"),
    sessionToken: has("aws_session_token") ? secret("aws_session_token", "AWS_SESSION_TOKEN") : undefined,
    region: given && region,
  };
  return { baseUrl, auth };
}

import type { AuditLine } from "../../src/records/system-message.ts";
import { type Answered, answered, type TestGateway } from "../support/gateway.ts";

/** Asks a route, such as `GET /admin/me`, with exactly these headers. */
export async function ask(
  { url }: TestGateway,
  route: string,
  headers: Record<string, string> = {},
  body?: object,
): Promise<Answered> {
  const [method, path] = route.split(" ");
  const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
  // JSON Lines are not one JSON value.
  const isLines = response.headers.get("content-type")?.includes("ndjson");
  return answered(isLines ? new Response(response.body, { status: response.status }) : response);
}

/** The audit trail, oldest first. */
export async function trailOf(gateway: TestGateway, query = ""): Promise<AuditLine[]> {
  return (await gateway.adminJson<{ data: AuditLine[] }>(`/audit?${query}`)).data.reverse();
}

export const HELLO = { model: "acme/large", messages: [{ role: "user", content: "Hello" }] };

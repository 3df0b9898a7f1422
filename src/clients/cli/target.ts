import { CliError, UsageError } from "./errors.ts";
import { announcedUrl, findProject, readSecrets, SECRETS_FILE, type Secrets } from "./local-files.ts";

const DEFAULT_URL = "http://localhost:8787";
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** Which gateway to talk to, and with what key. */
export interface Target {
  url: string;
  urlSource: "WAYBILL_URL" | "npm start" | "default";
  isLocal: boolean;
  key: string | undefined;
  keySource: string;
  /** The headers of a service token, for a gateway behind Cloudflare Access. */
  accessHeaders: Record<string, string>;
  /** Read only for a gateway on this machine. */
  secrets: Secrets | undefined;
}

export function findTarget(folder: string, env: Record<string, string | undefined>): Target {
  const project = findProject(folder);
  const givenUrl = env.WAYBILL_URL?.trim();
  const announced = project && announcedUrl(project);
  const url = parseUrl(givenUrl || announced || DEFAULT_URL);
  const isLocal = LOOPBACK.test(url.hostname);
  const secrets = isLocal && project ? readSecrets(project) : undefined;
  const givenKey = env.WAYBILL_ADMIN_KEY?.trim();
  return {
    // People paste the base URL that their client has, or the console's address.
    url: url.origin + url.pathname.replace(/(\/(v1|admin|console))?\/*$/, ""),
    urlSource: givenUrl ? "WAYBILL_URL" : announced ? "npm start" : "default",
    isLocal,
    key: givenKey || secrets?.values.get("ADMIN_API_KEY"),
    keySource: givenKey || !secrets ? "WAYBILL_ADMIN_KEY" : secrets.path,
    accessHeaders: accessHeadersOf(env),
    secrets,
  };
}

function accessHeadersOf(env: Record<string, string | undefined>): Record<string, string> {
  const [id = "", secret = ""] = [env.WAYBILL_ACCESS_ID?.trim(), env.WAYBILL_ACCESS_SECRET?.trim()];
  if (!id && !secret) return {};
  if ([id, secret].every((text) => /^[!-~]+$/.test(text)))
    return { "cf-access-client-id": id, "cf-access-client-secret": secret };
  throw new UsageError("Set both WAYBILL_ACCESS_ID and WAYBILL_ACCESS_SECRET, to a service token's id and secret.");
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  throw new UsageError(
    "WAYBILL_URL must start with https:// or http://, and hold no user name or password.",
    "For example: WAYBILL_URL=https://waybill.example.workers.dev",
  );
}

export function adminKeyOf({ key, keySource, isLocal, secrets, url }: Target): string {
  if (key && /^[ -~]+$/.test(key)) return key;
  if (key) throw new CliError(`The admin key in ${keySource} has characters that cannot be sent.`, "Paste it again.");
  if (secrets) throw new CliError(`${secrets.path} has no ADMIN_API_KEY.`, "Add one, and restart the gateway.");
  const hint = isLocal
    ? `Run this in the gateway's folder, where ${SECRETS_FILE} is, or set WAYBILL_ADMIN_KEY.`
    : `Set WAYBILL_ADMIN_KEY to its ADMIN_API_KEY. A key from ${SECRETS_FILE} is sent only to this machine.`;
  throw new CliError(`There is no admin key for ${url}.`, hint);
}

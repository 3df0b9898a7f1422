// Cloudflare Access. The runtime vouches for the identity, so no header or token is read here.
import { type AccessConfig, GROUP_PREFIX } from "../config/access.ts";
import { GatewayError } from "../lib/errors.ts";
import { asObject, asString } from "../lib/json.ts";
import { matchesWildcard } from "../lib/wildcard.ts";
import { type Actor, type AppContext, isReading, type RuntimeOf } from "./context.ts";

/** Who Access has let in, or undefined if the request did not come through it. Anyone without a role is refused. */
export async function accessActor(c: AppContext, runtimeOf: RuntimeOf): Promise<Actor | undefined> {
  const { access } = c.executionCtx as Pick<ExecutionContext, "access">;
  if (!access) return undefined;
  const { audience, ...members } = settingsOf(c, runtimeOf);
  if (audience && audience !== access.aud) refuse("This Access application is not the one in access.audience.");

  const identity = await access.getIdentity().catch((cause: unknown) => {
    throw new GatewayError(503, "access_unavailable", "Access did not say who you are. Try again.", { cause });
  });
  const name = asString(identity?.email)?.toLowerCase() || refuse("Access gave no address. Send a key as well.");
  const groups = groupsOf(identity?.groups);
  const isMember = (member: string): boolean =>
    member.startsWith(GROUP_PREFIX)
      ? groups.includes(member.slice(GROUP_PREFIX.length))
      : matchesWildcard(member.toLowerCase(), name);
  if (members.admins.some(isMember)) return { name, via: "access", role: "admin" };
  if (members.readers.some(isMember)) return { name, via: "access", role: "reader" };
  return refuse(`${name} has no role here. An admin can give one in access.readers or access.admins.`);
}

/**
 * Access signs in with a cookie, which a browser adds to the requests of any page. So another origin may link to
 * something here, and do no more than that.
 */
export function requireOwnOrigin(c: AppContext): void {
  const site = c.req.header("sec-fetch-site");
  const { origin } = new URL(c.req.url);
  const isAllowed = isReading(c)
    ? !site || site === "same-origin" || c.req.header("sec-fetch-dest") === "document"
    : site === "same-origin" || (!site && c.req.header("origin") === origin);
  if (isAllowed) return;
  const message = `Through Access, this request must come from a page of ${origin}. From elsewhere, send a key.`;
  throw new GatewayError(403, "cross_origin", message);
}

/** Until the configuration can be read nobody has a role, so its mistake is not told. */
function settingsOf(c: AppContext, runtimeOf: RuntimeOf): AccessConfig {
  try {
    return runtimeOf(c).config.access;
  } catch {
    throw new GatewayError(500, "invalid_config", "The configuration has a mistake. Send the admin key to see it.");
  }
}

/** Identity providers give a group as its name, or as an object. */
function groupsOf(groups: unknown): unknown[] {
  return (Array.isArray(groups) ? groups : []).flatMap((group: unknown) => {
    const { id, name, email } = asObject(group);
    return [group, id, name, email];
  });
}

function refuse(message: string): never {
  throw new GatewayError(403, "no_role", message);
}

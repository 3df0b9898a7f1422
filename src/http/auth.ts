import { createHash, timingSafeEqual } from "node:crypto";
import type { MiddlewareHandler } from "hono";
import { ADMIN_KEY_NAME, DEFAULT_KEY_NAME, type IssuedKey, looksIssued, unrestricted } from "../controls/keys/key.ts";
import { keyCacheOf } from "../controls/keys/key-cache.ts";
import { variable } from "../lib/bindings.ts";
import { DO_NOT_RETRY, GatewayError } from "../lib/errors.ts";
import type { AppContext, AppEnv, RuntimeOf } from "./context.ts";

export const KEY_VARIABLES = { caller: "GATEWAY_API_KEY", admin: "ADMIN_API_KEY" } as const;

/** Lets a request through only with a key that `role` calls for. With the role's own key unset, nothing gets through. */
export function requireKey(role: keyof typeof KEY_VARIABLES, runtimeOf: RuntimeOf): MiddlewareHandler<AppEnv> {
  const name = KEY_VARIABLES[role];
  return async (c, next) => {
    c.set("startedAt", Date.now());
    const expected = variable(c.env, name);
    if (!expected) {
      const message = `${name} is not set. Run "npx wrangler secret put ${name}", or add it to .dev.vars when running locally.`;
      throw new GatewayError(503, "gateway_key_missing", message, { headers: DO_NOT_RETRY });
    }

    const presented = presentedKeys(c);
    if (presented.some((key) => isSameSecret(key, expected))) {
      c.set("caller", unrestricted(role === "admin" ? ADMIN_KEY_NAME : DEFAULT_KEY_NAME));
      if (role === "admin") c.set("actor", { name: ADMIN_KEY_NAME, via: "secret", role });
    } else {
      const secret = role === "caller" ? presented.find(looksIssued) : undefined;
      const problem = presented.length === 0 ? "No API key was sent." : "The API key is not valid here.";
      c.set(
        "caller",
        (secret && (await issuedKey(c, secret))) ||
          refuse(`${problem} Send ${name} as "Authorization: Bearer <key>" or "x-api-key: <key>".`),
      );
      c.set("callerSecret", secret);
    }
    c.set("runtime", runtimeOf(c));
    await next();
  };
}

/** Lets a request through with the admin key, or with any key that a caller may use. */
export function requireAnyKey(runtimeOf: RuntimeOf): MiddlewareHandler<AppEnv> {
  const [asAdmin, asCaller] = [requireKey("admin", runtimeOf), requireKey("caller", runtimeOf)];
  return (c, next) => {
    const adminKey = variable(c.env, KEY_VARIABLES.admin);
    const isAdmin = adminKey && presentedKeys(c).some((key) => isSameSecret(key, adminKey));
    return (isAdmin ? asAdmin : asCaller)(c, next);
  };
}

async function issuedKey(c: AppContext, secret: string): Promise<IssuedKey | undefined> {
  const key = await keyCacheOf(c.env).find(secret, c.executionCtx);
  if (key?.expiresAt && key.expiresAt <= Date.now())
    refuse(`The API key expired at ${new Date(key.expiresAt).toISOString()}.`);
  return key;
}

function refuse(message: string): never {
  throw new GatewayError(401, "invalid_api_key", message, { headers: { "www-authenticate": "Bearer" } });
}

function presentedKeys(c: AppContext): string[] {
  const bearer = /^Bearer\s+(.+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
  return [bearer, c.req.header("x-api-key")].flatMap((key) => key || []);
}

/** Digests are of one length, so the comparison reveals neither the key's length nor its content. */
function isSameSecret(a: string, b: string): boolean {
  const digest = (text: string): Uint8Array => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}

import { Hono } from "hono";
import { GatewayError } from "../../lib/errors.ts";
import type { TokenClient } from "../../providers/credentials/token-client.ts";
import { requireSecrets } from "../../providers/provider.ts";
import type { AppContext, AppEnv } from "../context.ts";
import { notFound } from "../errors.ts";
import { requireAdmin } from "../roles.ts";

async function answer(c: AppContext, action: "logIn" | "loginState" | "logOut"): Promise<Response> {
  // Whoever has a pending login's code can put an account of their own behind the provider.
  requireAdmin(c, "see a login");
  const name = c.req.param("name") as string;
  return Response.json({ provider: name, ...(await tokensOf(c, name)[action]()) });
}

function tokensOf(c: AppContext, name: string): TokenClient {
  const provider = c.var.runtime.providers.get(name) ?? notFound("provider", name);
  if (!provider.tokens) {
    const message = `Provider "${name}" has no login, because providers.${name}.auth is not set.`;
    throw new GatewayError(400, "login_not_supported", message);
  }
  // Tokens can be forgotten after their secret has been deleted.
  if (c.req.method !== "DELETE") requireSecrets(provider);
  return provider.tokens;
}

export function loginRoutes(): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .post("/:name/login", (c) => answer(c, "logIn"))
    .get("/:name/login", (c) => answer(c, "loginState"))
    .delete("/:name/login", (c) => answer(c, "logOut"));
}

import type { VNode } from "preact";
import { ApiError, request, setAdminKey } from "./lib/api.ts";
import { useAction } from "./lib/hooks.ts";
import { Button, Field, onSubmit } from "./ui/controls.tsx";
import { Icon } from "./ui/icon.tsx";
import { Failure } from "./ui/states.tsx";

const WRONG_KEY = "That is not this gateway's admin key.";

async function signIn(key: string): Promise<void> {
  // No header could carry anything else.
  if (!/^[ -~]+$/.test(key)) throw new Error(WRONG_KEY);
  await request("/requests?limit=1", { headers: { authorization: `Bearer ${key}` } }).catch((error: unknown) => {
    throw error instanceof ApiError && error.status === 401 ? new Error(WRONG_KEY) : error;
  });
  setAdminKey(key);
}

export function SignIn(): VNode {
  const { isBusy, error, run } = useAction();
  return (
    <main class="sign-in">
      <form class="card stack" method="post" onSubmit={onSubmit((value) => run(() => signIn(value("key"))))}>
        <h1 class="brand">
          <Icon name="logo" /> Waybill
        </h1>
        <Field label="Admin key">
          <input name="key" type="password" autocomplete="current-password" required autofocus />
        </Field>
        <Failure error={error} />
        <Button label="Open the console" kind="primary" disabled={isBusy} />
        <p class="muted small">
          This is the secret <code>ADMIN_API_KEY</code>. Locally it is in <code>.dev.vars</code>. It is kept in this tab
          only.
        </p>
      </form>
    </main>
  );
}

import type { VNode } from "preact";
import { ApiError, request, setAdminKey } from "./lib/api.ts";
import { useAction } from "./lib/hooks.ts";
import { Button, Field, onSubmit } from "./ui/controls.tsx";
import { Icon } from "./ui/icon.tsx";
import { Failure } from "./ui/states.tsx";

const WRONG_KEY = "That is not this gateway's admin key, nor a live key with the role reader or admin.";

async function signIn(key: string): Promise<void> {
  // No header could carry anything else.
  if (!/^[ -~]+$/.test(key)) throw new Error(WRONG_KEY);
  await request("/me", { headers: { authorization: `Bearer ${key}` } }).catch((error: unknown) => {
    throw error instanceof ApiError && error.status === 401 ? new Error(WRONG_KEY) : error;
  });
  setAdminKey(key);
}

/** `refusal` says why the visitor was not let in without this form. */
export function SignIn({ refusal }: { refusal?: string }): VNode {
  const { isBusy, error, run } = useAction();
  return (
    <main class="sign-in">
      <form class="card stack" method="post" onSubmit={onSubmit((value) => run(() => signIn(value("key"))))}>
        <h1 class="brand">
          <Icon name="logo" /> Waybill
        </h1>
        <Field label="Admin key or reader key">
          <input name="key" type="password" autocomplete="current-password" required autofocus />
        </Field>
        <Failure error={error ?? refusal} />
        <Button label="Open the console" kind="primary" disabled={isBusy} />
        <p class="muted small">
          Use a key that was issued to you, or the secret <code>ADMIN_API_KEY</code>, which locally is in{" "}
          <code>.dev.vars</code>. It is kept in this tab only.
        </p>
      </form>
    </main>
  );
}

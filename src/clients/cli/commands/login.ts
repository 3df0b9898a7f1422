import { sleep } from "../../../lib/time.ts";
import type { LoginState } from "../../../providers/credentials/account.ts";
import type { Command } from "../command.ts";
import { CliError, isPassing, UsageError } from "../errors.ts";
import { duration } from "../format.ts";
import { bold, facts, note, print } from "../terminal.ts";

const POLL_MS = 1000;

export const login: Command = {
  name: "login",
  summary: "Log the gateway in to a provider that uses a device login",
  forms: { "<provider>": "Show a code, and wait until it is approved" },
  maxOperands: 1,
  options: {
    status: { help: "Only say whether it is logged in; exit with 1 if not" },
    logout: { help: "Forget the provider's tokens" },
  },
  examples: ["waybill login acme", "waybill login acme --status"],
  async run(args, api): Promise<void> {
    const provider = args.operand(0, "the provider's name");
    if (args.has("status") && args.has("logout")) throw new UsageError("Give --status or --logout, not both.");
    const ask = (method: string): Promise<LoginState> =>
      api.read(`/providers/${encodeURIComponent(provider)}/login`, { method });

    if (args.has("logout")) {
      await ask("DELETE");
      return print(`Logged out of ${provider}.`);
    }
    let state = await ask(args.has("status") ? "GET" : "POST");
    if (state.state === "pending") {
      await print(
        ...facts({ Open: state.verificationUrlComplete ?? state.verificationUrl, Code: bold(state.userCode) }),
      );
      if (args.has("status")) throw new CliError(`The login to ${provider} is waiting for approval.`);
      const left = duration(Math.max(0, state.expiresAt - Date.now()));
      note(`Waiting for approval, for up to ${left}. If you press Ctrl-C, the gateway goes on waiting.`);
    }
    while (state.state === "pending") {
      await sleep(POLL_MS);
      const pending: typeof state = state;
      // The login outlives a restart of the gateway.
      state = await ask("GET").catch((error: unknown) => {
        if (isPassing(error) && Date.now() < pending.expiresAt) return pending;
        throw error;
      });
    }
    if (state.state === "logged_in") return print(`Logged in to ${provider}.`);
    const problem = "error" in state ? state.error : `Not logged in to ${provider}.`;
    throw new CliError(problem, `To start a login, run "waybill login ${provider}".`);
  },
};

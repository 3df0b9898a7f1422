// Installs the coding agents, and runs their tests in a network namespace that has only loopback.
// Arguments go to Vitest, as in `-t "Codex on Anthropic"`.
import { spawnSync } from "node:child_process";
import { installClients } from "./install.ts";

const asRoot = process.getuid?.() === 0 ? [] : ["--user", "--map-root-user"];
const ISOLATE = [...asRoot, "--net", "sh", "-c", 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"', "sh"];

const trial = spawnSync("unshare", [...ISOLATE, "true"], { encoding: "utf8" });
if (trial.status !== 0) {
  console.error(
    "The agents run only in a network namespace of their own, and none could be made here. That takes Linux, " +
      `unshare (util-linux), ip (iproute2), and root or user namespaces.\n${trial.error?.message ?? trial.stderr}`,
  );
  process.exit(1);
}

const vitest = [process.execPath, "node_modules/vitest/vitest.mjs", "run", "--config", "test/agents/vitest.config.ts"];
const { status } = spawnSync("unshare", [...ISOLATE, ...vitest, ...process.argv.slice(2)], {
  env: { ...process.env, WAYBILL_AGENTS: installClients() },
  stdio: "inherit",
});
process.exit(status ?? 1);

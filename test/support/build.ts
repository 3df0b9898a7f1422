import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { unstable_readConfig } from "wrangler";

export const ENTRIES = { product: "src/index.ts", faulty: "test/support/faulty-worker.ts" };

/** Bundles Workers as `wrangler deploy` would, for `startGateway` to run. Returns a function that removes them. */
export async function build(entries: Record<string, string>): Promise<() => void> {
  const directory = mkdtempSync(join(tmpdir(), "waybill-build-"));
  process.env.WAYBILL_BUILD = directory;
  writeFileSync(join(directory, "wrangler.json"), JSON.stringify(unstable_readConfig({ config: "wrangler.toml" })));
  const env = { ...process.env, WRANGLER_SEND_METRICS: "false" };
  await Promise.all(
    Object.entries(entries).map(([name, entry]) => {
      const args = ["deploy", entry, "--dry-run", "--outdir", join(directory, name)];
      return promisify(execFile)(process.execPath, ["node_modules/wrangler/bin/wrangler.js", ...args], { env });
    }),
  );
  return () => rmSync(directory, { recursive: true, force: true });
}

export default function setup(): Promise<() => void> {
  return build(ENTRIES);
}

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { CLIENTS, type Client } from "./clients.ts";

function isInstalled(folder: string, client: Client): boolean {
  const manifest = join(folder, "node_modules", client.package, "package.json");
  return existsSync(manifest) && JSON.parse(readFileSync(manifest, "utf8")).version === client.version;
}

function install(folder: string): void {
  console.log(`Installing the agents in ${folder}`);
  const dependencies = Object.fromEntries(CLIENTS.map((client) => [client.package, client.version]));
  // Their install scripts put the binary for this platform in place.
  const allowScripts = Object.fromEntries(CLIENTS.map((client) => [client.package, true]));
  rmSync(join(folder, "node_modules"), { recursive: true, force: true });
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, dependencies, allowScripts }));
  const flags = ["--prefix", folder, "--no-audit", "--no-fund", "--no-package-lock"];
  execFileSync("npm", ["install", ...flags], { cwd: folder, stdio: "inherit" });
}

/** Returns the folder that has the pinned versions. One named in `WAYBILL_AGENTS` is only read. */
export function installClients(): string {
  const given = process.env.WAYBILL_AGENTS;
  if (given) {
    const missing = CLIENTS.find((client) => !isInstalled(given, client));
    if (missing) throw new Error(`WAYBILL_AGENTS is ${given}, which lacks ${missing.package}@${missing.version}.`);
    return resolve(given);
  }
  const versions = new Set(CLIENTS.map(({ command, version }) => `${command}-${version}`));
  const folder = join(tmpdir(), ["waybill-agents", ...versions].join("-"));
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (statSync(folder).uid !== process.getuid?.()) throw new Error(`${folder} belongs to another user.`);
  const finished = join(folder, "installed");
  if (!existsSync(finished) || !CLIENTS.every((client) => isInstalled(folder, client))) install(folder);
  writeFileSync(finished, "");
  return folder;
}

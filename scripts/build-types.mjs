// Writes the package's declarations to dist/types, so that a user's compiler never checks Waybill's source.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = join(root, "dist/types");
const flags = "--noEmit false --noCheck --declaration --emitDeclarationOnly --rootDir src --outDir dist/types";

rmSync(folder, { recursive: true, force: true });
const tsc = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc", ...flags.split(" ")], {
  cwd: root,
  stdio: "inherit",
});
if (tsc.status !== 0) process.exit(1);
rmSync(join(folder, "clients"), { recursive: true });

// Only those who write an adapter need the vendors' wire types, so the package does not depend on their SDKs.
const SDK_IMPORT = /^import type .* from "(?:openai|@anthropic-ai\/sdk|@google\/genai)";$/gm;
for (const name of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".d.ts"))) {
  const path = join(folder, name);
  writeFileSync(path, readFileSync(path, "utf8").replace(SDK_IMPORT, "// @ts-ignore: it may not be installed.\n$&"));
}

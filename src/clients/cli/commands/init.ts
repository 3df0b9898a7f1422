import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { OfflineCommand } from "../command.ts";
import { newSecrets, SECRETS_FILE } from "../local-files.ts";
import { table } from "../table.ts";
import { note, print } from "../terminal.ts";
import { readTextFile } from "../text-file.ts";

const ENTRY = `import { createGateway } from "waybill-gateway";

// The Durable Object classes that wrangler.toml binds.
export * from "waybill-gateway";

export default createGateway();
`;

const LOGGING = `[vars.GATEWAY_CONFIG.logging]
# Stores a conversation's history once, not again with each turn. With "whole", every line in the bucket has its whole body.
history = "once"

`;

const NEXT_STEPS = [
  ["npm install --save-dev wrangler@latest", "Needs Node 22 or later"],
  ["npx wrangler dev", `Serves it here, with the keys in ${SECRETS_FILE}`],
  ["npx wrangler deploy", "Then set GATEWAY_API_KEY and ADMIN_API_KEY: npx wrangler secret put <NAME>"],
];

interface ProjectFile {
  path: string;
  text: string;
  mode?: number;
  /** What the user must add to a file that was there already. */
  adviceOn?(existing: string): string | false;
}

export const init: OfflineCommand = {
  name: "init",
  summary: "Start a gateway of your own in this folder",
  forms: { "": `Write wrangler.toml, src/index.ts, ${SECRETS_FILE} and .gitignore, but overwrite nothing` },
  maxOperands: 0,
  options: {},
  examples: ["waybill init"],
  async runOffline(): Promise<void> {
    for (const file of projectFiles()) {
      const isNew = create(file);
      await print(isNew ? `Wrote ${file.path}` : `Kept ${file.path}: it exists, and was not overwritten`);
      const advice = !isNew && existsSync(file.path) && file.adviceOn?.(readTextFile(file.path).text);
      if (advice) note(`  ${advice}`, "yellow");
    }
    const rival = ["wrangler.json", "wrangler.jsonc"].find((name) => existsSync(name));
    if (rival) note(`Wrangler prefers ${rival}, so give it "--config wrangler.toml".`, "yellow");
    await print("", "Next:", ...table(NEXT_STEPS).map((line) => `  ${line}`));
  },
};

function projectFiles(): ProjectFile[] {
  // This code runs from the bundle in dist/.
  const template = join(import.meta.dirname, "../wrangler.toml");
  // The package comes built, so the table that builds it is left out.
  const settings = readTextFile(template)
    .text.replace(/^\[build\]\n(?:.+\n)*\n*/m, "")
    .replace(/^(?=# Optional settings)/m, LOGGING);
  return [
    {
      path: "wrangler.toml",
      text: settings,
      adviceOn(existing): string | false {
        const bound = bindingsIn(existing);
        const missing = bindingsIn(settings).filter((name) => !bound.includes(name));
        const logsUrls = /^\[observability/m.test(existing) && !/^[^#\n]*invocation_logs\s*=\s*false/m.test(existing);
        const advice = [
          missing.length > 0 && `It does not bind ${missing.join(", ")}. See ${template}, with its migrations.`,
          logsUrls &&
            "Set invocation_logs = false under [observability.logs]: those logs keep URLs, which can hold a key.",
        ];
        return advice.filter(Boolean).join(" ") || false;
      },
    },
    {
      path: "src/index.ts",
      text: ENTRY,
      adviceOn: (existing) =>
        !existing.includes("createGateway") &&
        'It needs `export * from "waybill-gateway"` and `export default createGateway()`.',
    },
    { path: SECRETS_FILE, text: newSecrets(), mode: 0o600 },
    {
      path: ".gitignore",
      text: `node_modules/\n.wrangler/\n${SECRETS_FILE}*\n`,
      adviceOn: (existing) => !existing.includes(SECRETS_FILE) && `Add ${SECRETS_FILE} to it: that file holds keys.`,
    },
  ];
}

/** The buckets' bindings and the Durable Objects' classes. */
function bindingsIn(toml: string): string[] {
  const found = toml.replace(/#.*/g, "").matchAll(/\b(?:binding|class_name)\s*=\s*["'](\w+)/g);
  return [...found].map(([, name]) => name as string);
}

function create({ path, text, mode }: ProjectFile): boolean {
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(path, text, { flag: "wx", mode });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}

// Installs the package outside the checkout, from a tarball and from a git URL, and uses each as its manual says.
// Name `tarball` or `git` to run only that one. It needs the npm registry.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { parseEnv } from "node:util";
import manifest from "../../package.json" with { type: "json" };

const WRANGLER = resolve("node_modules/wrangler/bin/wrangler.js");
const WAYBILL = "node_modules/.bin/waybill";
const scratch = mkdtempSync(join(tmpdir(), "waybill-package-"));
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_config_local_prefix|npm_package_|GIT_|WAYBILL_)/.test(name),
);
const env = { ...Object.fromEntries(inherited), CLOUDFLARE_CF_FETCH_ENABLED: "false", WRANGLER_SEND_METRICS: "false" };

function run(cwd: string, [command, ...args]: string[], variables = {}): string {
  const options = { cwd, env: { ...env, ...variables }, encoding: "utf8", timeout: 900_000 } as const;
  try {
    return execFileSync(command as string, args, { ...options, stdio: "pipe" });
  } catch (error) {
    throw new Error(`${(error as Error).message}\n${(error as { stdout: string }).stdout}`);
  }
}

const SOURCES: Record<string, () => string> = {
  tarball(): string {
    run(".", ["npm", "pack", "--pack-destination", scratch]);
    return join(scratch, `${manifest.name}-${manifest.version}.tgz`);
  },
  /** A repository of the working tree, so that what is not committed yet is tested too. */
  git(): string {
    const repository = join(scratch, "repository");
    const listed = run(".", ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]).split("\0");
    for (const file of listed.filter((name) => name !== "node_modules" && existsSync(name))) {
      cpSync(file, join(repository, file));
    }
    const git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
    for (const step of ["init", "add .", "commit -m Package"]) run(repository, [...git, ...step.split(" ")]);
    return `git+${pathToFileURL(repository)}`;
  },
};

function install(project: string, source: string): void {
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, type: "module" }));
  run(project, ["npm", "install", "--prefer-offline", "--no-audit", source]);
  const installed = (name: string): boolean => existsSync(join(project, "node_modules", name));
  assert.deepEqual(Object.keys(manifest.devDependencies).filter(installed), [], "It installs no development tool");
  console.log(`  installed ${readdirSync(join(project, "node_modules")).filter((name) => name[0] !== ".")}`);
}

/** The tools are the checkout's, but all that they read is the project's. */
function checkTypes(project: string): void {
  cpSync("test/package/consumer.ts", join(project, "src/consumer.ts"));
  const imported = run(project, [WAYBILL, "import", "litellm", resolve("test/clients/cli/litellm.yaml")]);
  writeFileSync(join(project, "waybill.json"), imported);
  const compilerOptions = {
    strict: true,
    exactOptionalPropertyTypes: true,
    noPropertyAccessFromIndexSignature: true,
    skipLibCheck: false,
    noEmit: true,
    module: "preserve",
    moduleResolution: "bundler",
    resolveJsonModule: true,
    lib: ["esnext"],
    types: [],
  };
  // The declarations that `wrangler types` writes do not pass `skipLibCheck: false` themselves.
  const include = ["src", resolve("node_modules/@cloudflare/workers-types/index.d.ts")];
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, include }));
  run(project, [process.execPath, resolve("node_modules/typescript/bin/tsc")]);
}

async function checkServing(project: string, url: string): Promise<void> {
  const { GATEWAY_API_KEY } = parseEnv(readFileSync(join(project, ".dev.vars"), "utf8"));
  const answer = await fetch(`${url}/v1/chat/completions`, {
    method: "POST",
    headers: { authorization: `Bearer ${GATEWAY_API_KEY}` },
    body: JSON.stringify({ model: "mock/echo", messages: [{ role: "user", content: "Hello from a package" }] }),
  });
  assert.equal(answer.status, 200);
  assert.match(await answer.text(), /Hello from a package/);

  const id = answer.headers.get("x-request-id") as string;
  assert.match(run(project, [WAYBILL, "show", id], { WAYBILL_URL: url }), /Hello from a package/);

  const page = await (await fetch(`${url}/console`)).text();
  const script = await fetch(url + /\/console\/console-\w+\.js/.exec(page)?.[0]);
  assert.match(script.headers.get("content-type") ?? "", /javascript/);
  assert.ok((await script.text()).length > 10_000, "The console's script is served");
}

async function serve(project: string): Promise<void> {
  const flags = ["--ip", "127.0.0.1", "--port", "0", "--inspector-port", "0", "--log-level", "warn"];
  const wrangler = spawn(process.execPath, [WRANGLER, "dev", ...flags], {
    cwd: project,
    env: { ...env, WRANGLER_REGISTRY_PATH: join(project, ".wrangler/registry") },
    stdio: ["ignore", "inherit", "inherit", "ipc"],
    timeout: 180_000,
  });
  const exited = once(wrangler, "exit");
  try {
    const port = await new Promise<number>((ready, failed) => {
      void exited.then(() => failed(new Error("Wrangler stopped before it served.")));
      wrangler.on("message", (message) => {
        const { event, port } = JSON.parse(String(message)) as { event: string; port: number };
        if (event === "DEV_SERVER_READY") ready(port);
      });
    });
    await checkServing(project, `http://127.0.0.1:${port}`);
  } finally {
    wrangler.kill();
    await exited;
  }
}

try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SOURCES)) {
    console.log(`${name}:`);
    const project = join(scratch, name);
    install(project, (SOURCES[name] ?? assert.fail("Expected tarball or git"))());
    run(project, [WAYBILL, "init"]);
    checkTypes(project);
    console.log("  its types pass in a strict project");
    await serve(project);
    console.log("  it served a call, its record and the console");
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

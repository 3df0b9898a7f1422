import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

/** The development packages that a release needs to build its console and its command line. */
const BUILD_PACKAGES = ["esbuild", "preact", "uplot", "yaml"];

type Versions = Record<string, string>;
type Locked = Record<string, { version: string; dev?: boolean; optional?: boolean; devOptional?: boolean }>;

const readJson = <T>(path: string): T => JSON.parse(readFileSync(path, "utf8")) as T;

/** Writes a commit's files to `root`, with the dependencies that its lockfile names. */
export function checkOut(commit: string, root: string): void {
  if (spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`]).status !== 0) {
    throw new Error(
      `The upgrade test builds the release ${commit} from git history, and this copy does not have it. ` +
        'In a shallow clone, run "git fetch --unshallow".',
    );
  }
  mkdirSync(root, { recursive: true });
  execFileSync("git", ["archive", "--output", `${root}.tar`, commit]);
  execFileSync("tar", ["-xf", `${root}.tar`, "-C", root]);

  const { packages } = readJson<{ packages: Locked }>(join(root, "package-lock.json"));
  if (isInstalledToday(packages)) symlinkSync(resolve("node_modules"), join(root, "node_modules"), "junction");
  else install(root);
}

function isInstalledToday(packages: Locked): boolean {
  const shipped = Object.entries(packages).flatMap(([path, { dev, optional, devOptional }]) =>
    path === "" || dev || optional || devOptional ? [] : path,
  );
  return [...shipped, ...BUILD_PACKAGES.map((name) => `node_modules/${name}`)].every((path) => {
    const manifest = join(path, "package.json");
    return existsSync(manifest) && readJson<Versions>(manifest).version === packages[path]?.version;
  });
}

/** Leaves out the release's test tools, which are nearly all of its lockfile. The rest keep their locked versions. */
function install(root: string): void {
  const path = join(root, "package.json");
  const manifest = readJson<{ devDependencies: Versions }>(path);
  const kept = Object.entries(manifest.devDependencies).filter(([name]) => BUILD_PACKAGES.includes(name));
  writeFileSync(path, JSON.stringify({ ...manifest, devDependencies: Object.fromEntries(kept) }));
  const flags = ["--include=dev", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"];
  execFileSync("npm", ["install", "--prefix", root, ...flags], { cwd: root, stdio: "pipe" });
}

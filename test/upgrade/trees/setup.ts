import { execFile } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import type { TestProject } from "vitest/node";
import { RELEASES } from "../releases.ts";
import { checkOut } from "./checkout.ts";
import type { Release, Tree } from "./tree.ts";

const WRANGLER = resolve("node_modules/wrangler/bin/wrangler.js");

async function build({ root, bundle }: Tree): Promise<void> {
  const options = { cwd: root, env: { ...process.env, WRANGLER_SEND_METRICS: "false" } };
  await promisify(execFile)(process.execPath, [WRANGLER, "deploy", "--dry-run", "--outdir", bundle], options);
}

/** Bundles today's Worker and each release's as a deploy would. Returns a function that removes them. */
export default async function setup(project: TestProject): Promise<() => void> {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "waybill-releases-")));
  const remove = (): void => rmSync(scratch, { recursive: true, force: true });
  try {
    const today: Tree = { root: process.cwd(), bundle: join(scratch, "today-bundle") };
    const releases = Object.entries(RELEASES).map(([version, commit]): Release => {
      const root = join(scratch, version);
      checkOut(commit, root);
      return { version, root, bundle: `${root}-bundle` };
    });
    await Promise.all([today, ...releases].map(build));
    project.provide("today", today);
    project.provide("releases", releases);
    return remove;
  } catch (error) {
    remove();
    throw error;
  }
}

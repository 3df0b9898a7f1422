import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { unstable_readConfig } from "wrangler";
import { readSecrets } from "../../../src/clients/cli/local-files.ts";
import { folder, serve, waybill } from "./support.ts";

const FILES = ["wrangler.toml", "src/index.ts", ".dev.vars", ".gitignore"];
const noGateway = (): ReturnType<typeof serve> => serve((_request, response) => response.destroy());

test("init writes a project with the gateway's bindings, and a second run changes nothing", async () => {
  const cwd = folder();
  const silent = await noGateway();
  const first = await waybill(silent, "init", { cwd, env: { WAYBILL_URL: "not a URL" } });
  expect(first).toMatchObject({ code: 0, stderr: "" });

  const { durable_objects, migrations, r2_buckets, triggers } = unstable_readConfig({ config: "wrangler.toml" });
  const written = unstable_readConfig({ config: join(cwd, "wrangler.toml") });
  expect(written).toMatchObject({ durable_objects, migrations, r2_buckets, triggers, main: join(cwd, "src/index.ts") });
  expect(written.build.command).toBeUndefined();
  expect(written.vars).toEqual({ GATEWAY_CONFIG: { logging: { history: "once" } } });
  const keys = [...(readSecrets(cwd)?.values.values() ?? [])];
  expect(new Set(keys).size).toBe(2);
  for (const key of keys) expect(first.stdout).not.toContain(key);
  expect(statSync(join(cwd, ".dev.vars")).mode & 0o077).toBe(0);

  const texts = (): string[] => FILES.map((name) => readFileSync(join(cwd, name), "utf8"));
  const before = texts();
  const second = await waybill(silent, "init", { cwd });
  expect(second).toMatchObject({ code: 0, stderr: "" });
  for (const name of FILES) expect(second.stdout).toContain(`Kept ${name}: it exists`);
  expect(texts()).toEqual(before);
  expect(silent.requests).toEqual([]);
});

test("init keeps the user's files, and says what they lack", async () => {
  const cwd = folder();
  const older = readFileSync("wrangler.toml", "utf8")
    .replace('class_name = "Pacer"', '# class_name = "Pacer"')
    .replace("invocation_logs", "# invocation_logs");
  const mine = { "wrangler.toml": older, "src/index.ts": "// Mine", ".gitignore": "dist", "wrangler.jsonc": "{}" };
  mkdirSync(join(cwd, "src"));
  for (const [name, text] of Object.entries(mine)) writeFileSync(join(cwd, name), text);

  const { code, stdout, stderr } = await waybill(await noGateway(), "init", { cwd });
  expect(code).toBe(0);
  expect(stdout).toContain("Wrote .dev.vars");
  for (const advice of [
    "does not bind Pacer.",
    "invocation_logs",
    "createGateway()",
    "Add .dev.vars",
    "prefers wrangler.jsonc",
  ]) {
    expect(stderr).toContain(advice);
  }
  for (const [name, text] of Object.entries(mine)) expect(readFileSync(join(cwd, name), "utf8")).toBe(text);
});

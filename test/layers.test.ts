import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";

function check(file: string, source: string): { status: number | null; stderr: string } {
  const root = mkdtempSync(join(tmpdir(), "waybill-layers-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), source);
  return spawnSync(process.execPath, ["scripts/check-layers.mjs", root], { encoding: "utf8" });
}

test.each([
  ["log/a.ts", 'import { b } from "../controls/b.ts";', "never up"],
  ["records/a.ts", 'import type {\n  B,\n} from "../protocols/b.ts";', "never up"],
  ["call/stages/a.ts", 'export { b } from "../../http/b.ts";', "never up"],
  ["http/a.ts", 'const b = await import("../clients/cli/b.ts");', "never up"],
  ["protocols/a.ts", 'import { env } from "cloudflare:workers";', "pure"],
  ["log/journal/worker/a.ts", 'import { B } from "../shard/b.ts";', "through its stub"],
  ["helpers/a.ts", "", "no part of the table"],
])("the layer check refuses %s with %j", (file, source, reason) => {
  expect(check(file, source)).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
});

test("the layer check lets imports run down", () => {
  const source = 'import type { B } from "../shard/b.ts";\nimport { c } from "../../../lib/c.ts";';
  expect(check("log/journal/worker/a.ts", source)).toMatchObject({ status: 0, stderr: "" });
});

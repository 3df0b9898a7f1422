import { beforeAll, expect, test } from "vitest";
import { withClaude } from "../../support/agent.ts";
import { addCostlyDay } from "../../support/costly-day.ts";
import { sharedGateway } from "../../support/fixture.ts";
import { serve, waybill } from "./support.ts";

const { gateway } = sharedGateway(withClaude());
beforeAll(() => addCostlyDay(gateway));

const TERMINAL = encodeURIComponent("Object.assign(process.stdout, { isTTY: true, columns: 80 })");
const AT_80_COLUMNS = { env: { NODE_OPTIONS: `--import=data:text/javascript,${TERMINAL}`, NO_COLOR: "1" } };

test("stats say what the cache wasted, why the cost changed and who is behind it", async () => {
  const { stdout } = await waybill(gateway, "stats");
  expect(stdout).toMatch(/\nSystem prompt changed +4 +36,000,000 +\$124\.20\n/);
  expect(stdout).toMatch(/\nFewer cache hits +\+\$[\d.,]+ +\d+% → \d+% read from cache\n/);
  expect(stdout).toMatch(/\nSESSION .*\n7d0f3c1e-\S+ +\$0 +\$[\d.,]+ +\+\$/);
  const { costChange, totals } = JSON.parse((await waybill(gateway, "stats --json --key nightly-evals")).stdout);
  expect(costChange.current.cost).toBe(totals.cost);
});

test.each(["model", "session", "user --interval hour"])("by %s, they fit 80 columns and cut no name", async (by) => {
  const { stdout, code } = await waybill(gateway, `stats --group-by ${by}`, AT_80_COLUMNS);
  expect(code).toBe(0);
  expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
  expect(stdout).toContain("bedrock/us.anthropic.claude-sonnet-4-5-20250929-v1:0");
});

test("a gateway that cannot compare periods still gives its stats", async () => {
  const stats = await (await gateway.admin("/stats")).text();
  const older = await serve(({ url }, response) =>
    url?.includes("cost-change") ? response.writeHead(404).end() : response.end(stats),
  );
  expect(await waybill(older, "stats")).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringContaining("Calls"),
  });
});

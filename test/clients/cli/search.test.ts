import { expect, test } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { parseLines } from "../../support/gateway.ts";
import { json } from "../../support/provider.ts";
import { Cli, waybill } from "./support.ts";

const { gateway, provider } = sharedGateway({ retry: { attempts: 1 } });
const content = `${"Before. ".repeat(100)}The \u001b[2JCafé\nis shut.${" After.".repeat(100)}`;

test("search and tail mark the match, and take the filters as flags", async () => {
  const tail = new Cli(gateway, ["tail", "-q", "cafe is", "--status", "200"]);
  await expect.poll(() => tail.stderr).toContain("Watching");
  const { id } = await gateway.chat({ messages: [{ role: "user", content }] });
  provider.answer(json({ error: { message: "Slow down", code: "busy" } }, 429));
  const failed = await gateway.chat({}, { "x-client-request-id": "order-7" });
  const marked = "Before. The \\u001b[2J«Café is» shut. After.";
  await expect.poll(() => tail.stdout).toContain(marked);

  const { stdout } = await waybill(gateway, ["search", "cafe is", "--from", "1w"]);
  expect(stdout.split("\n")).toEqual([expect.stringContaining(`${id}  200`), expect.stringContaining(marked), ""]);
  const filtered = await waybill(gateway, "search --json --status 4xx --client-request-id order-7 --cache-break false");
  expect(parseLines(filtered.stdout)).toMatchObject([{ requestId: failed.id }]);
  expect(await waybill(gateway, "search --limit 1")).toMatchObject({ stderr: expect.stringContaining("--limit") });
  expect(await waybill(gateway, "search unheard")).toMatchObject({ code: 0, stdout: "", stderr: "No call matches.\n" });
});

import { beforeAll, expect, test } from "vitest";
import { withClaude } from "../../support/agent.ts";
import { addCostlyDay } from "../../support/costly-day.ts";
import { sharedGateway } from "../../support/fixture.ts";
import { follow, sharedBrowser, textOf } from "./browser.ts";

const { gateway } = sharedGateway(withClaude());
const open = sharedBrowser();
beforeAll(() => addCostlyDay(gateway));

test.each([1440, 360])(
  "at %i pixels, the overview says why the cost changed, and leads to the session",
  async (width) => {
    const page = await open(gateway, "/", { viewport: { width, height: 900 } });
    await textOf(page, "Why the cost changed").toMatch(
      /Fewer cache hits \d+% → \d+% read from cache \+\$.*Dearer models/,
    );
    await textOf(page, "Cache waste").toMatch(/\$155\.25 5 turns .* System prompt changed 4 \$124\.20/);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBeLessThanOrEqual(width);
    await follow(page, "7d0f3c1e-52ab-4c86-9e41-0b6a8d2f7c35");
    await expect.poll(() => page.url()).toContain("#/session?id=7d0f3c1e-52ab-4c86-9e41-0b6a8d2f7c35&key=claude-code");
  },
);

test("a period that cannot be compared says why", async () => {
  const page = await open(gateway, "/?range=30d&by=session");
  await textOf(page, "Why the cost changed").toContain("past the log's retention");
  await textOf(page, "By session").toContain("c41a9e77");
});

import { expect, test } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { press, sharedBrowser, textOf } from "./browser.ts";

const { gateway } = sharedGateway();
const open = sharedBrowser();

test("a match is marked as text, a filter narrows the list, and a short id opens its call", async () => {
  const content = `${"Some opening words. ".repeat(40)}<img src=x> <b>Crème</b> brûlée`;
  const { id } = await gateway.chat({ messages: [{ role: "user", content }] });
  const page = await open(gateway, "/requests");
  const search = async (text: string): Promise<void> => {
    await page.getByLabel("Search").fill(text);
    await page.keyboard.press("Enter");
  };

  await search("<B>creme</b>");
  expect(await page.locator("mark").innerText()).toBe("<b>Crème</b>");
  await textOf(page).toContain("<img src=x> <b>Crème</b> brûlée");
  await press(page, "Filters");
  await page.getByLabel("Status").fill("5xx");
  await press(page, "Apply");
  await textOf(page).toContain("No calls match");

  await search(id.slice(-8));
  await expect.poll(() => page.url()).toContain(`/requests/${id}`);
});

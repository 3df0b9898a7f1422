// What the console does, besides showing: the playground, replays, keys and polling.
import { expect, test } from "vitest";
import { chartImage } from "../../../scripts/demo-image.ts";
import { ownGateway, sharedGateway } from "../../support/fixture.ts";
import { chunk, frame, json, NEVER, stream, textEvents } from "../../support/provider.ts";
import { follow, press, sharedBrowser, textOf } from "./browser.ts";

const { gateway, provider } = sharedGateway({ retry: { attempts: 1 } });
const open = sharedBrowser();

test("the playground streams two models side by side, thinking apart, each linked to its record", async () => {
  const { promise, resolve } = Promise.withResolvers<void>();
  const thought = chunk({ role: "assistant", reasoning: "Looking at the bars." });
  const page = await open(gateway, "/playground");
  await expect.poll(() => page.locator('option[value="mock/echo"]').count()).toBe(2);
  provider.answer(stream(frame(thought), promise, frame(...textEvents("A ", "dip."))));
  await page.getByLabel("Compare with").fill("acme/large");
  await page.getByLabel("Temperature").fill("0");
  const buffer = Buffer.from(chartImage(), "base64");
  await page.locator("input[type=file]").setInputFiles({ name: "chart.png", mimeType: "image/png", buffer });
  await page.getByLabel("Message").fill("What is this?");
  await press(page, "Send");

  await textOf(page, "acme/large").toBe("acme/large Answering Open record Thinking Looking at the bars.");
  resolve();
  await textOf(page, "acme/large").toMatch(/A dip\. .* 11 → 7 tokens cost unknown/);
  await textOf(page, "mock/think").toMatch(
    /Thinking \[mock\] I am a stand-in.* What is this\? \(image_url\) .* tokens/,
  );
  expect((await page.locator(".reasoning").allInnerTexts()).join()).not.toMatch(/A dip|What is this/);
  expect(provider.last.text).toContain(`data:image/png;base64,${chartImage()}`);

  await page.getByRole("region", { name: "acme/large" }).getByRole("link", { name: "Open record" }).click();
  await textOf(page, "Details").toContain("Key admin");
  await page.goBack();
  await page.getByLabel("Message").fill("Why?");
  await page.keyboard.press("Enter");
  await expect
    .poll(() => provider.last.body)
    .toMatchObject({
      temperature: 0,
      messages: [{ role: "user" }, { role: "assistant", content: "A dip." }, { role: "user", content: "Why?" }],
    });
});

test("the playground shows a broken stream and a provider's 401 as failures, and can stop a run", async () => {
  const page = await open(gateway, "/playground");
  const ask = async (model: string): Promise<void> => {
    await page.getByLabel("Model", { exact: true }).fill(model);
    await page.getByLabel("Message").fill("One two three four");
    await press(page, "Send");
  };
  await ask("mock/break");
  await textOf(page, "mock/break").toMatch(/\[mock\] One two The provider's stream ended .* ~\d+ → \d+ tokens/);

  provider.answer(json({ error: { message: "Wrong provider key" } }, 401));
  await ask("acme/locked");
  await textOf(page, "acme/locked").toContain("Wrong provider key");

  provider.answer(stream(frame(chunk({ role: "assistant", content: "On and on" })), NEVER));
  await ask("acme/endless");
  await textOf(page, "acme/endless").toContain("On and on");
  await press(page, "Stop");
  await textOf(page, "acme/endless").toContain("Stopped");
  await expect.poll(() => provider.last.wasCancelled).toBe(true);
});

test("the playground keeps the end of a long answer in view", async () => {
  const page = await open(gateway, "/playground");
  provider.answer(
    stream(frame(chunk({ role: "assistant", content: "A" })), 100, frame(...textEvents("line\n".repeat(100)))),
  );
  await page.getByLabel("Model", { exact: true }).fill("acme/long");
  await page.getByLabel("Message").fill("Go on");
  await press(page, "Send");
  await textOf(page, "acme/long").toContain("tokens");
  const gapBelowAnswer = async (): Promise<number> => {
    const answer = await page.getByRole("region", { name: "acme/long" }).boundingBox();
    const composer = await page.locator(".composer").boundingBox();
    return answer && composer ? composer.y - answer.y - answer.height : -1;
  };
  await expect.poll(gapBelowAnswer).toBeGreaterThanOrEqual(0);
  expect(await page.evaluate("scrollY")).toBeGreaterThan(1000);
});

test("a replay to another model is compared with the original, and warns of a masked body", async () => {
  const { id } = await gateway.chat({ messages: [{ role: "user", content: "Use password=not-a-real-one-42 here" }] });
  const page = await open(gateway, `/requests/${id}`);
  await press(page, "Replay");
  await page.getByLabel("Model").fill("mock/echo");
  await press(page, "Replay and compare");
  await textOf(page, "Original").toMatch(/acme\/large Success .* Hi there/);
  await textOf(page, "Replay").toMatch(/mock\/echo Success .* \[mock\] Use password=\[REDACTED\]/);
  await textOf(page).toContain("this is not an exact replay");
});

test("a recorded replay calls no provider, and a refused replay says why", async () => {
  const page = await open(gateway, `/requests/${(await gateway.chat()).id}`);
  provider.answer();
  await press(page, "Replay");
  await page.getByLabel("Model").fill("x".repeat(300));
  await press(page, "Replay and compare");
  await expect.poll(() => page.getByRole("alert").innerText()).toContain("model");

  await page.getByRole("radio", { name: /Recorded/ }).check();
  await press(page, "Replay and compare");
  await textOf(page, "Replay").toMatch(/Cost \$0\.00 .* Hi there/);
  expect(provider.received.filter(({ url }) => url.includes("chat"))).toEqual([]);
});

test("a key is made, spends from its budgets, and is changed, rotated and revoked", async () => {
  const page = await open(gateway, "/keys");
  const statusWith = async (key: string): Promise<number> =>
    (await gateway.chat({ model: "mock/priced" }, { authorization: `Bearer ${key}`, "x-user-id": "ada" })).status;
  const takeSecret = async (): Promise<string> => {
    const secret = await page.locator(".secret").innerText();
    await page.keyboard.press("Escape");
    await textOf(page).not.toContain(secret);
    return secret;
  };
  await textOf(page).toContain("No keys yet");
  await press(page, "New key");
  await page.getByLabel("Name").fill("admin");
  await page.getByLabel("Budget (USD)").fill("5");
  await page.getByLabel("Budget for each user (USD)").fill("1");
  await page.getByLabel("Requests a minute").fill("60");
  await page.getByLabel("Expires").fill("2099-01-02T03:04");
  await press(page, "Create key");
  await textOf(page).toContain("This name is reserved");
  await page.getByLabel("Name").fill("help desk");
  await press(page, "Create key");
  const first = await takeSecret();
  expect(await statusWith(first)).toBe(200);

  await press(page, "Budgets");
  await textOf(page).toMatch(/User ada \$0\.000\d+ of \$1\.00 a month/);
  await press(page, "Close");
  await press(page, "Edit");
  await page.getByLabel("Requests a minute").fill("");
  await page.getByLabel("Models").fill("mock/*, fast");
  await press(page, "Save");
  await textOf(page).toContain("Until Jan 2, 2099 mock/*, fast");
  expect(await gateway.adminJson("/keys/help desk")).toMatchObject({
    limits: null,
    budget: { usd: 5, period: "month" },
  });

  await press(page, "Rotate");
  await press(page, "Rotate the key");
  const second = await takeSecret();
  expect([await statusWith(first), await statusWith(second)]).toEqual([401, 200]);
  await press(page, "Revoke");
  await press(page, "Revoke the key");
  await textOf(page).toContain("Revoked");
  expect(await statusWith(second)).toBe(401);
});

test("live mode brings in new calls, but asks for nothing while the page is hidden", async () => {
  const page = await open(gateway, "/keys");
  await page.clock.install();
  await follow(page, "Requests");
  await press(page, "Live");
  await page.getByLabel("Search").fill("half typed");
  await gateway.chat({ messages: [{ role: "user", content: "While watching" }] });
  await textOf(page).toContain("While watching");
  expect(await page.getByLabel("Search").inputValue()).toBe("half typed");

  const setHidden = (value: boolean): Promise<unknown> =>
    page.evaluate(`Object.defineProperty(document, "hidden", { value: ${value}, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"))`);
  await setHidden(true);
  await page.clock.runFor(10_000);
  await page.evaluate("window.asked = 0; const real = fetch; window.fetch = (...all) => (asked++, real(...all)); 0");
  await gateway.chat({ messages: [{ role: "user", content: "While away" }] });
  await page.clock.runFor(60_000);
  expect(await page.evaluate("asked")).toBe(0);
  await setHidden(false);
  await textOf(page).toContain("While away");
});

test("a new gateway says how to get traffic, and one that has gone away says so", async () => {
  const own = await ownGateway();
  const page = await open(own.gateway, "/");
  await textOf(page).toMatch(/No calls in this period .* npm run demo/);
  await page.context().setOffline(true);
  await follow(page, "Requests");
  await textOf(page).toContain("The gateway did not answer.");
  await page.context().setOffline(false);
  await press(page, "Try again");
  await textOf(page).toContain("No calls yet");
});

test("editing a key leaves a model name with spaces whole", async () => {
  await gateway.issueKey({ name: "spaced", models: ["My Model", "mock/*"] });
  const page = await open(gateway, "/keys");
  await page
    .getByRole("row", { name: /spaced/ })
    .getByRole("button", { name: "Edit" })
    .click();
  await page.getByLabel("Requests a minute").fill("5");
  await page.keyboard.press("Enter");
  await expect
    .poll(() => gateway.adminJson("/keys/spaced"))
    .toMatchObject({ models: ["My Model", "mock/*"], limits: { rpm: 5 } });
});

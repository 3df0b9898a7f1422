import { beforeAll, expect, test } from "vitest";
import { Agent, withClaude } from "../../support/agent.ts";
import { ownGateway, sharedGateway } from "../../support/fixture.ts";
import { type Landmarks, longSession, OPENING } from "../../support/long-session.ts";
import { follow, press, sharedBrowser, textOf } from "./browser.ts";

const CHART = "Tokens and cost by turn";

const fixture = sharedGateway(withClaude());
const { gateway } = fixture;
const open = sharedBrowser();
let marks: Landmarks;

beforeAll(async () => {
  marks = await longSession(fixture, "work", 120, 600);
}, 120_000);

test("a session opens on its breaks, one click from the text on both sides", async () => {
  const page = await open(gateway, "/session?id=work");
  await textOf(page, CHART).toMatch(
    /Turn \d+ The system prompt changed at system\[1\], so [\d,]+ tokens .* \$0\.\d+ more/,
  );
  await textOf(page, "What fills the context").toMatch(/Tool results.*Largest tool results Read\(src.*estimates/);
  await page
    .getByRole("button", { name: /^Cache break at/ })
    .first()
    .click();
  await textOf(page, CHART).toMatch(/The turn before .*Monday\. This turn .*Tuesday\./);

  await page.getByRole("list", { name: "Cache breaks" }).getByRole("link").first().click();
  await textOf(page, "Cache break").toMatch(/system prompt changed.*Monday.*Tuesday/);
  await follow(page, "See it in its session");
  await expect.poll(() => page.locator('.turn[aria-current="true"]').innerText()).toContain("Good. Mend it");
});

test("the transcript folds what is long, tells turns apart, and pages without reading whole records", async () => {
  const page = await open(gateway, "/sessions");
  const records: string[] = [];
  page.on("request", (request) => /\/requests\/\w+$/.test(request.url()) && records.push(request.url()));
  await follow(page, "work");
  await textOf(page, "Turn 1").toContain(`User ${OPENING} Calls Read(src/`);
  await textOf(page, "Sub-agent explore, turn 1").toContain("List every caller");
  await textOf(page, "Transcript").toMatch(
    /Error 529.*No answer: Overloaded.*Retry.*Fork Goes on differently from turn/,
  );
  expect(await page.locator(".turn").count()).toBe(100);
  expect((await page.locator("#app").innerText()).split(OPENING)).toHaveLength(2);

  await page.locator(".is-result summary").first().click();
  await expect.poll(async () => (await page.locator(".is-result pre").innerText()).length).toBeGreaterThan(300);
  await page.getByRole("link", { name: /^101–/ }).first().click();
  await textOf(page, "Transcript").toMatch(/Compaction.*This session is being continued/);
  expect(records).toEqual([]);
});

test("a conversation without a session is listed, has the same page, and follows new turns", async () => {
  const agent = new Agent(fixture, "No header names me");
  await agent.step("First result");
  await agent.step("Second result");
  const page = await open(gateway, "/conversations");
  await page.getByRole("link", { name: /No header names me/ }).click();
  await textOf(page, "Turn 2").toContain("First result");
  await agent.step();
  await textOf(page, "Turn 3").toContain("Second result");
  expect(await page.locator(".turn").count()).toBe(3);
});

test("the page and a call's break fit a phone", async () => {
  const page = await open(gateway, `/requests/${marks.tools}`, { viewport: { width: 360, height: 740 } });
  const width = (): Promise<number> => page.evaluate("document.documentElement.scrollWidth");
  await textOf(page, "Cache break").toContain("mcp__tracker__search");
  expect(await width()).toBe(360);
  await follow(page, "its conversation");
  await textOf(page, "Turn 1").toContain(OPENING);
  expect(await width()).toBe(360);
});

test("without bodies, the chart and the breaks are there, and the rest says why it is not", async () => {
  const own = await ownGateway(withClaude({ logging: { contentFiltering: { storeBodies: false } } }));
  await longSession(own, "bare", 20, 3000);
  const page = await open(own.gateway, "/session?id=bare");
  await textOf(page, "What fills the context").toContain("The request was not stored");
  await textOf(page, "Transcript").toContain("No messages are kept");
  await page.getByRole("button", { name: "Show the change" }).first().click();
  await textOf(page, CHART).toMatch(/system prompt changed.*do not show the difference/);
  await press(page, "Hide the change");
  await textOf(page).not.toMatch(/NaN|undefined/);
});

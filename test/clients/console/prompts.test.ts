import { expect, test } from "vitest";
import { savePrompt } from "../../controls/prompts/support.ts";
import { sharedGateway } from "../../support/fixture.ts";
import { GATEWAY_KEY } from "../../support/gateway.ts";
import { follow, press, sharedBrowser, textOf } from "./browser.ts";

const { gateway, provider } = sharedGateway((url) => ({ cors: { origins: [url] } }));
const open = sharedBrowser();

test("a prompt is written, changed, compared, released and deleted", async () => {
  const sent = async (): Promise<string> => {
    const { id } = await gateway.chat({ messages: [], prompt: { name: "support", variables: { question: "Why?" } } });
    return `${(await gateway.record(id)).prompt?.version}: ${provider.last.text}`;
  };
  const page = await open(gateway, "/");
  await follow(page, "Prompts");
  await press(page, "New prompt");
  await page.getByLabel("Name").fill("support");
  await page.getByLabel("Description").fill("Answers customers");
  await page.getByRole("textbox", { name: "Message 1" }).fill("You work for Acme.\nBe brief.");
  await press(page, "Add message");
  await page.getByRole("textbox", { name: "Message 2" }).fill("{{question}}");
  await page.getByLabel("Put it in production").check();
  await press(page, "Save version");
  await textOf(page, "Version 1").toMatch(/\{\{question\}\} System You work for Acme\. Be brief\. User/i);

  await press(page, "Edit");
  await page.getByRole("textbox", { name: "Message 1" }).fill("You work for Acme.\nBe kind.");
  await page.getByLabel("What changed").fill("Warmer");
  await press(page, "Save version");
  await textOf(page, "Changes").toContain("You work for Acme. - Be brief. + Be kind.");
  await textOf(page, "History").toMatch(/Version 2 latest Warmer .* Version 1 production/);
  expect(await sent()).toMatch(/^1: .*Be brief/);

  await page.getByLabel("Label", { exact: true }).fill("latest");
  await press(page, "Move label here");
  await textOf(page, "Labels").toContain("always the newest version");
  await press(page, "Put in production");
  await textOf(page, "History").toContain("Version 2 latest production");
  expect(await sent()).toMatch(/^2: .*Be kind/);
  await press(page, "Remove production");
  await textOf(page).toContain("No version is in production");

  await press(page, "Delete");
  await press(page, "Delete the prompt");
  await textOf(page).toContain("No prompts yet");
});

test("a new prompt cannot take a name that is in use, and a record links to its version", async () => {
  await savePrompt(gateway, "taken", "First text");
  const { id } = await gateway.chat({ prompt: { name: "taken" } });
  await savePrompt(gateway, "taken", "Second text");
  const page = await open(gateway, "/prompts");
  await press(page, "New prompt");
  await page.getByLabel("Name").fill("taken");
  await page.getByLabel("Type").selectOption("text");
  await page.getByLabel("Template").fill("Third text");
  await press(page, "Save version");
  await textOf(page).toMatch(/exists already.* taken latest: v2 production: v2 text/);

  await page.goto(`${gateway.url}/console#/requests/${id}`);
  await follow(page, "taken v1");
  await textOf(page, "Version 1").toContain("First text");
});

test("a page of an allowed origin reads a stream and its headers, and any other cannot", async () => {
  const page = await (await open(gateway, "/")).context().browser()?.newPage();
  const callFrom = async (origin: string): Promise<string | undefined> => {
    await page?.goto(origin);
    return page?.evaluate(
      ({ url, key }) =>
        fetch(`${url}/v1/chat/completions`, {
          method: "POST",
          headers: { authorization: `Bearer ${key}`, "x-session-id": "web" },
          body: JSON.stringify({ model: "acme/large", stream: true, messages: [{ role: "user", content: "Hello" }] }),
        }).then(async (response) => `${response.headers.get("x-waybill-provider")} ${await response.text()}`, String),
      { url: gateway.url, key: GATEWAY_KEY },
    );
  };
  expect(await callFrom(provider.url)).toMatch(/^acme data: .*\[DONE\]/s);
  expect(await callFrom(provider.url.replace("127.0.0.1", "localhost"))).toContain("Failed to fetch");
});

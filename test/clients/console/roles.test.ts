import { expect, test } from "vitest";
import { savePrompt } from "../../controls/prompts/support.ts";
import { ownGateway } from "../../support/fixture.ts";
import { follow, press, sharedBrowser, signIn, textOf } from "./browser.ts";

const open = sharedBrowser();
const access = { admins: ["lead@example.com"] };

test("a reader's key opens the console, with no control that changes anything", async () => {
  const { gateway } = await ownGateway();
  const { authorization } = await gateway.issueKey({ name: "on-call", role: "reader" });
  await savePrompt(gateway, "greet", "Hello there");
  const { id } = await gateway.chat();
  const page = await open(gateway, "/", { signedOut: true });
  await signIn(page, authorization.slice("Bearer ".length));
  await textOf(page, "Signed in as").toBe("on-call Reader, by key");
  expect(await page.getByRole("navigation", { name: "Main" }).innerText()).not.toContain("Playground");

  const places = {
    [`/requests/${id}`]: "Copy as curl",
    "/prompts": "greet",
    "/prompts/greet": "Hello there",
    "/keys": "makes no calls",
    "/playground": "A reader cannot make calls",
  };
  for (const [place, text] of Object.entries(places)) {
    await page.goto(`${gateway.url}/console#${place}`);
    await textOf(page).toContain(text);
    const changing = page.getByRole("button", { name: /^(Replay|New|Edit|Delete|Erase|Remove|Move|Rotate|Revoke)/ });
    expect(await changing.allInnerTexts()).toEqual([]);
  }
  await gateway.admin("/keys/on-call", { method: "DELETE" });
  await follow(page, "Audit");
  await page.getByLabel("Admin key").waitFor();
});

test("through Access an admin needs no key, gives a role, and finds that in the trail", async () => {
  const { gateway } = await ownGateway({ access }, { access: { aud: "a", identity: { email: "lead@example.com" } } });
  const page = await open(gateway, "/keys", { signedOut: true });
  await textOf(page, "Signed in as").toBe("lead@example.com Admin, by Access");
  await press(page, "New key");
  await page.getByLabel("Name").fill("on-call");
  await page.getByLabel("Role").selectOption("reader");
  await press(page, "Create key");
  await textOf(page).toContain("Copy it now");
  await press(page, "Close");
  await press(page, "Edit");
  expect(await page.getByLabel("Role").inputValue()).toBe("reader");
  await press(page, "Close");
  await (await gateway.admin("/export?user=u-771")).text();

  await follow(page, "Audit");
  await textOf(page).toMatch(/GET \/admin\/export user: sha256:.*lead@example.com .* POST \/admin\/keys role: reader/);
  await follow(page, "lead@example.com");
  await textOf(page).not.toContain("/admin/export");

  await page.route("**/admin/**", (route) => route.fulfill({ status: 302, headers: { location: "/login" } }));
  await follow(page, "Sessions");
  await textOf(page).toContain("Your sign-in has ended");
});

test("someone whom Access lets in without a role is told so, and can still use a key", async () => {
  const { gateway } = await ownGateway({ access }, { access: { aud: "a", identity: { email: "guest@example.com" } } });
  const page = await open(gateway, "/", { signedOut: true });
  await textOf(page).toContain("guest@example.com has no role here");
  await signIn(page);
  await textOf(page, "Signed in as").toContain("ADMIN_API_KEY");
});

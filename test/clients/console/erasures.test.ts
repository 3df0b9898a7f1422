import { expect, test } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { follow, press, sharedBrowser, signIn, textOf } from "./browser.ts";

const { gateway } = sharedGateway();
const open = sharedBrowser();

test("a call, a session and a user are erased after a preview, and a reader only sees the jobs", async () => {
  const call = async (user: string, session: string): Promise<string> =>
    (await gateway.chat({}, { "x-user-id": user, "x-session-id": session })).id;
  const single = await call("emu", "trip");
  await Promise.all([call("emu", "trip"), call("emu", "trip"), call("<b>ibis</b>", "nest")]);
  const kept = await call("koala", "nap");
  const page = await open(gateway, `/requests/${single}`);
  const confirm = async (preview: string, counts: RegExp): Promise<void> => {
    await textOf(page).toContain(preview);
    await press(page, "Erase for good");
    await textOf(page, "Erasure").toMatch(counts);
  };

  await press(page, "Erase");
  await confirm("Calls 1, in 1 session", /Done .* Calls 1 Sessions 0/);
  await page.goto(`${gateway.url}/console#/session?id=trip&key=default`);
  await press(page, "Erase");
  await confirm("Session trip Key default Calls 2,", /Done .* Calls 2 Sessions 1/);
  await press(page, "Show what would go");
  await textOf(page).toContain("Give either request ids");
  await page.getByLabel("User", { exact: true }).fill("<b>ibis</b>");
  await press(page, "Show what would go");
  await confirm("User <b>ibis</b> Key default Calls 1,", /Done .* Calls 1 Sessions 1/);
  expect(await page.getByLabel("User", { exact: true }).inputValue()).toBe("");
  expect(await gateway.adminJson("/requests")).toMatchObject({ data: [{ requestId: kept }] });

  const { authorization } = await gateway.issueKey({ name: "on-call", role: "reader" });
  await press(page, "Sign out");
  await signIn(page, authorization.slice("Bearer ".length));
  await follow(page, "Erasures");
  await textOf(page, "All erasures").toMatch(/(Done .*){3}/);
  await textOf(page).not.toContain("New erasure");
  await page.goto(`${gateway.url}/console#/session?id=nap&key=default`);
  await textOf(page).toContain("Transcript");
  await textOf(page).not.toMatch(/\bErase\b/);
});

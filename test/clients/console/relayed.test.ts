import { toFile } from "openai";
import { test } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { json } from "../../support/provider.ts";
import { sharedBrowser, textOf } from "./browser.ts";

const { gateway, provider } = sharedGateway();
const open = sharedBrowser();
const PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==";

test("an image's edit shows its prompt, the image that went in and the one that came out", async () => {
  provider.answer(json({ data: [{ b64_json: PIXEL }] }));
  const image = await toFile(Buffer.from(PIXEL, "base64"), "dot.png");
  const { request_id } = await gateway
    .openai()
    .images.edit({ model: "acme/painter", image, prompt: "Make it red" })
    .withResponse();

  const page = await open(gateway, `/requests/${request_id}`);
  await textOf(page).toMatch(/Make it red dot.png, image\/png, 70 bytes/);
  await page
    .getByRole("img", { name: /Attached image\/png/ })
    .nth(1)
    .waitFor();
  await textOf(page, "Details").toContain("POST /v1/images/edits");
  await textOf(page, "Usage and cost").toContain("1 image");
});

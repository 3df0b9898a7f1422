import { test } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { follow, sharedBrowser, textOf } from "./browser.ts";

const { gateway } = sharedGateway();
const open = sharedBrowser();

test("scores show on a request's page, and on its session's", async () => {
  const { id } = await gateway.chat({}, { "x-session-id": "trip" });
  await gateway.post("/v1/scores", { requestId: id, name: "liked", value: false, comment: "<b>Too</b> short" });
  await gateway.post("/v1/scores", { sessionId: "trip", name: "tone", value: "warm" });

  const page = await open(gateway, `/requests/${id}`);
  await textOf(page, "Scores").toMatch(/liked false .* <b>Too<\/b> short/);
  await follow(page, "trip");
  await textOf(page, "Scores").toContain("tone warm");
  await textOf(page, "Turn 1").toContain("liked false");
});

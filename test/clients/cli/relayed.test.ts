import { toFile } from "openai";
import { expect, test } from "vitest";
import { sharedGateway } from "../../support/fixture.ts";
import { json } from "../../support/provider.ts";
import { waybill } from "./support.ts";

const { gateway, provider } = sharedGateway();

test("show tells of a transcription's file, words and seconds, and search finds the words", async () => {
  provider.answer(json({ text: "The ferry leaves at noon", usage: { seconds: 3 } }));
  await gateway
    .openai()
    .audio.transcriptions.create({ model: "acme/whisper", file: await toFile(Buffer.from("sound"), "call.mp3") });
  const { stdout } = await waybill(gateway, "show last");
  expect(stdout.replace(/\s+/g, " ")).toMatch(
    /Amount 3 seconds Cost unknown.* Route POST \/v1\/audio\/transcriptions Prompt call.mp3, audio\/mpeg, 5 bytes Answer The ferry/,
  );
  expect((await waybill(gateway, "search ferry")).stdout).toContain("«ferry»");
});
